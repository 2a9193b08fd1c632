package heston_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/mc"
)

func ExampleModel_Calls() {
	model := heston.Model{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9}
	calls, err := model.Calls(nil, 100, 10, []float64{75, 100, 125})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.8f\n", calls)
	// Output: [31.73702706 13.08467014 1.64594056]
}

func ExampleScheme() {
	model := heston.Model{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9}
	grid := mc.Grid(10, 1).WithMaxStep(1) // one date, in ten steps
	call := mc.European{Forward: 100, Strikes: []float64{100}}
	for _, model.Scheme = range []heston.Scheme{heston.Euler{}, heston.QE{}, heston.PoissonConditioning{}} {
		prices, err := mc.Run(context.Background(), model, grid, call, mc.Config{Seed: 1})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%T: %v\n", model.Scheme, prices[0]) // the truth is 13.085
	}
	// Output:
	// heston.Euler: 19.39 ± 0.12
	// heston.QE: 13.237 ± 0.050
	// heston.PoissonConditioning: 13.028 ± 0.053
}

func ExampleQuantized() {
	model := heston.Model{V0: 0.09, Kappa: 1, Theta: 0.09, Xi: 0.3, Rho: -0.3}
	calls, err := heston.Quantized{Model: model}.Calls(context.Background(), 100, 1, []float64{80, 100, 120})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", calls)
	// Output: [23.70 11.58 4.85]
}
