package lsmc_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

func ExampleFit() {
	stream := mc.NewStream(1, 0)
	x, y := make([]float64, 100_000), make([]float64, 100_000)
	for i := range x {
		x[i] = stream.Normal()
		y[i] = math.Abs(x[i]) + 0.1*stream.Normal()
	}
	regression, err := lsmc.Fit([][]float64{x}, y, lsmc.Spline{})
	if err != nil {
		log.Fatal(err)
	}
	at := make([]float64, 2)
	regression.Predict(at, [][]float64{{-1, 5}})
	fmt.Printf("%.1f\n", at)
	// Output: [1.0 5.0]
}

func ExampleBermudan() {
	ctx := context.Background()
	option := lsmc.Bermudan{
		Process: sde.Black{Vol: 0.2},
		Dates:   mc.Grid(1, 50),
		Payoff:  lsmc.Put(40, market.FlatForward{Spot: 36, Rate: 0.06}, market.FlatRate(0.06)),
	}
	strategy, err := option.Fit(ctx, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	lower, err := strategy.Price(ctx, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	gap, err := strategy.Gap(ctx, mc.Config{Paths: 128}, 0)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("from", lower, "to", lower.Plus(gap))
	// Output: from 4.461 ± 0.011 to 4.481 ± 0.012
}
