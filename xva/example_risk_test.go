package xva_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
)

func ExampleComputeRisk() {
	job := xva.Job{
		Assets:       []xva.Asset{{Name: "ACME", Forward: market.FlatForward{Spot: 100}, Process: sde.Black{Vol: 0.2}}},
		Discount:     market.FlatRate(0),
		Trades:       []xva.Trade{xva.Claims{claim.Delivery{Asset: "ACME", Time: 1, Quantity: 1, Strike: 100}}},
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02)},
		Dates:        mc.Grid(1, 1),
	}
	risk, err := xva.ComputeRisk(context.Background(), job, mc.Config{Sampling: mc.Sobol}, xva.RiskSettings{})
	if err != nil {
		log.Fatal(err)
	}
	for _, s := range risk.Sensitivities {
		fmt.Printf("%s: %.2f by %s\n", s.Input.Kind, s.CVA.Value, s.Method)
	}
	// Output:
	// discount: -0.16 by adjoint
	// forward: 1.07 by adjoint
	// spot: 0.01 by adjoint
	// counterparty: 7.81 by adjoint
	// price model: 0.79 by adjoint
}

func ExampleInitialMargin() {
	job := xva.Job{
		Assets:       []xva.Asset{{Forward: market.FlatForward{Spot: 100}, Process: sde.Black{Vol: 0.2}}},
		Discount:     market.FlatRate(0),
		Trades:       []xva.Trade{xva.Claims{claim.Delivery{Time: 1, Quantity: 1, Strike: 100}}},
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02)},
		Collateral: xva.Collateral{
			Theirs: &xva.Terms{}, Ours: &xva.Terms{}, MarginPeriod: 14.0 / 365,
			Initial: &xva.InitialMargin{Quantile: 0.99, Spread: 0.01},
		},
	}
	result, err := xva.Compute(context.Background(), job, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("posted today %.0f, MVA %.2f\n", result.Profile[0].MarginPosted.Value, result.MVA.Value)
	// Output: posted today 9, MVA 0.09
}
