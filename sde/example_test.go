package sde_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/market/rates"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

func ExampleDiffusion() {
	local := sde.Diffusion{Start: 1, Scheme: sde.Milstein, Noise: sde.Pointwise(func(_, x float64) float64 { return x * (0.1 + 0.2/(1+x)) })}
	calls, err := mc.Run(context.Background(), local, mc.Grid(1, 1), mc.European{Forward: 100, Strikes: []float64{100}}, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(calls[0])
	// Output: 8.030 ± 0.055
}

func ExampleCalibrateLGM() {
	var quotes []rates.Swaption
	for expiry, vol := range map[float64]float64{1: 0.007, 5: 0.0075, 9: 0.0072} {
		quotes = append(quotes, rates.Swaption{Swap: annual(expiry, 10), Expiry: expiry, Vol: vol, Type: rates.Normal})
	}
	given := sde.RateCalibration{Curves: rates.Curves{Discount: market.FlatRate(0.03)}, Reversion: 0.03}
	model, _, err := sde.CalibrateLGM(context.Background(), quotes, given)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", model.Alphas)
	// Output: [0.0079 0.0094 0.0095]
}

func ExampleCalibrateBlack() {
	given := sde.BlackCalibration{Rates: sde.HullWhite{Reversion: 0.03, Vol: 0.01}, WithRates: 0.3}
	model, err := sde.CalibrateBlack([]float64{1, 10}, []float64{0.1, 0.1}, given)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", model.Vols)
	// Output: [0.098 0.069]
}
