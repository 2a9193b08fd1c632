package clv_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskmc/riskmc/collocation/clv"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/mc"
)

func ExampleModel() {
	// The market could also be a market.FitSurface of real quotes.
	model := clv.Model{Market: heston.Model{V0: 0.09, Kappa: 1, Theta: 0.09, Xi: 1, Rho: -0.3}}
	calls, err := mc.Run(context.Background(), model, mc.Grid(5, 1), mc.European{Forward: 100, Strikes: []float64{100}},
		mc.Config{Sampling: mc.Sobol})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(calls[0])
	// Output: 21.847 ± 0.045
}

func ExampleModel_kernel() {
	// The paths move nearly as the kernel's do, and have the market's smile.
	model := clv.Model{
		Market: heston.Model{V0: 0.09, Kappa: 1, Theta: 0.09, Xi: 1, Rho: -0.3},
		Kernel: heston.Model{V0: 0.08, Kappa: 1.5, Theta: 0.08, Xi: 0.8, Rho: -0.4},
	}
	calls, err := mc.Run(context.Background(), model, mc.Grid(5, 1), mc.European{Forward: 100, Strikes: []float64{100}}, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(calls[0])
	// Output: 21.73 ± 0.20
}
