package sde_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

func TestPiecewiseBlackHasItsTotalVariance(t *testing.T) {
	model := sde.PiecewiseBlack{Times: []float64{0.3, 0.9, 1}, Vols: []float64{0.6, 0, 0.2}}
	vol := math.Sqrt((0.3*0.36 + 1.1*0.04) / 2)
	strip := mc.European{Forward: 100, Strikes: []float64{0, 80, 130}}
	for i, got := range testkit.Must(mc.Run(t.Context(), model, mc.Grid(2, 3), strip, mc.Config{Paths: 1 << 19, Seed: 1})) {
		want := testkit.Must(market.Option{Strike: strip.Strikes[i], Expiry: 2}.Black(100, vol))
		testkit.Near(t, fmt.Sprint("strike ", strip.Strikes[i]), got.Value, want, 4*got.StdErr)
	}
	testkit.Invalid(t, sde.PiecewiseBlack{Times: []float64{1}}.Validate(), "Vols")
}

func TestFitBlackPoolsAFallInVariance(t *testing.T) {
	var quotes []market.Quote
	for expiry, variance := range map[float64]float64{0.25: 0.01, 0.5: 0.05, 1: 0.03, 2: 0.1} {
		quotes = append(quotes, market.Quote{Option: market.Option{Strike: 1, Expiry: expiry}, Vol: math.Sqrt(variance / expiry)})
	}
	model := testkit.Must(sde.FitBlack(testkit.Must(market.NewChain(quotes, market.FlatForward{Spot: 1}, market.FlatRate(0)))))
	for expiry, variance := range map[float64]float64{0.25: 0.01, 0.5: 0.04, 1: 0.04, 2: 0.1, 6: 0.3} {
		testkit.Near(t, fmt.Sprint("at ", expiry), testkit.Must(model.Smile(expiry)).Call(1), math.Erf(math.Sqrt(variance/8)), 1e-12)
	}
}

func TestFitBlackWithRates(t *testing.T) {
	quotes := []market.Quote{{Option: market.Option{Strike: 1, Expiry: 10}, Vol: 0.3}}
	chain := testkit.Must(market.NewChain(quotes, market.FlatForward{Spot: 1}, market.FlatRate(0)))
	settings := sde.BlackFitSettings{
		Vol:   func(market.Slice) float64 { return 0.1 },
		Rates: sde.BlackCalibration{Rates: sde.HullWhite{Vol: 0.01}},
	}
	testkit.Near(t, "volatility", testkit.Must(sde.FitBlackWith(chain, settings)).Vols[0], math.Sqrt(0.01-0.01/3), 1e-9)
}
