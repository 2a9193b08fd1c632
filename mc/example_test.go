package mc_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

func ExampleRun() {
	call := mc.European{Forward: 100, Strikes: []float64{130}}
	for _, config := range []mc.Config{{}, {Importance: mc.LeastSquares{}}, {Sampling: mc.Sobol}} {
		prices, err := mc.Run(context.Background(), sde.Black{Vol: 0.2}, mc.Grid(1, 1), call, config)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(prices[0])
	}
	// Output:
	// 1.007 ± 0.018
	// 1.0053 ± 0.0030
	// 1.01061 ± 0.00085
}

func ExamplePayoffFunc() {
	// The chance of falling under 80% of the forward at some month's end.
	breach := mc.PayoffFunc(func(out []float64, paths *mc.Paths) {
		clear(out)
		for date := range paths.Dates() {
			for i, level := range paths.Level(date) {
				if level < 0.8 {
					out[i] = 1
				}
			}
		}
	})
	chance, err := mc.Run(context.Background(), sde.Black{Vol: 0.2}, mc.Grid(1, 12), breach, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(chance[0])
	// Output: 0.2319 ± 0.0017
}

func ExampleMultilevel() {
	model := heston.Model{V0: 0.04, Kappa: 4, Theta: 0.25, Xi: 1, Rho: -0.5, Scheme: heston.Milstein{}}
	levels := mc.Refinements(model, mc.Grid(1, 1).WithMaxStep(0.25), mc.European{Forward: 100, Strikes: []float64{100}})
	result, err := mc.Multilevel(context.Background(), levels, 0.05, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Estimate, "from", len(result.Levels), "levels")
	// Output: 16.836 ± 0.035 from 4 levels
}

func ExampleLeastSquares() {
	call := mc.European{Forward: 100, Strikes: []float64{280}} // five deviations away
	config := mc.Config{Importance: mc.LeastSquares{Variance: true}}
	prices, err := mc.Run(context.Background(), sde.Black{Vol: 0.2}, mc.Grid(1, 1), call, config)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1e\n", prices[0].Value)
	// Output: 7.9e-07
}

func ExampleNearestCorrelation() {
	estimated := mat.NewSymDense(3, []float64{1, 0.9, 0.6, 0.9, 1, 0.9, 0.6, 0.9, 1})
	valid, change, err := mc.NearestCorrelation(estimated)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f, after changes of up to %.3f\n", valid.At(0, 2), change)
	// Output: 0.603, after changes of up to 0.005
}
