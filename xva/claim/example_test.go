package claim_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
)

// collar protects a holding below a floor, and gives up its gains above a ceiling.
func collar(asset string, floor, ceiling, expiry float64) xva.Claims {
	return xva.Claims{
		claim.European{Asset: asset, Strike: floor, Expiry: expiry, Quantity: 1, Put: true},
		claim.European{Asset: asset, Strike: ceiling, Expiry: expiry, Quantity: -1},
	}
}

// A product of your own is a function that returns claims.
func Example() {
	job := xva.Job{
		Assets: []xva.Asset{{
			Name:    "SPX",
			Forward: market.FlatForward{Spot: 100, Rate: 0.03},
			Process: heston.Model{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.6, Rho: -0.7},
		}},
		Discount:     market.FlatRate(0.03),
		Trades:       []xva.Trade{collar("SPX", 90, 120, 2)},
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		Dates:        mc.Grid(2, 8),
	}
	result, err := xva.Compute(context.Background(), job, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f with a CVA of %v\n", result.Value.Value, result.CVA)
	// Output: 0.7750 with a CVA of 0.08621 ± 0.00061
}

// A Bermudan swaption: in any of the years 2 to 9, start to pay 3% until year 10.
func ExampleRight() {
	const notional, fixedRate, maturity = 1e6, 0.03, 10
	swaption := claim.Right{Settlement: claim.Physical}
	for start := 2.0; start < maturity; start++ {
		exercise := claim.Exercise{Time: start}
		for year := start; year < maturity; year++ {
			exercise.Into = append(exercise.Into,
				claim.Coupon{Start: year, End: year + 1, Notional: notional},
				claim.Cash{Time: year + 1, Amount: -notional * fixedRate, Settled: true})
		}
		swaption.Exercises = append(swaption.Exercises, exercise)
	}
	job := xva.Job{
		Discount:     market.FlatRate(0.03),
		Rates:        sde.HullWhite{Reversion: 0.05, Vol: 0.01},
		Trades:       []xva.Trade{xva.Claims{swaption}},
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		Dates:        mc.Grid(maturity, 40),
	}
	result, err := xva.Compute(context.Background(), job, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f with a CVA of %v\n", result.Value.Value, result.CVA)
	// Output: 45668 with a CVA of 3452.4 ± 9.5
}
