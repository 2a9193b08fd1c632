package sabr_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/cev/sabr"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

func ExampleModel() {
	model := sabr.Model{Forward: 0.03, Shift: 0.01, Alpha: 0.05, Beta: 0.5, Rho: -0.3, Nu: 0.4, Scheme: cev.Collocation}
	option := market.Option{Strike: 0.035, Expiry: 1}
	hagan, err := model.BachelierVol(option)
	if err != nil {
		log.Fatal(err)
	}
	calls, err := mc.Run(context.Background(), model, mc.Grid(1, 1), mc.European{Forward: 0.03, Strikes: []float64{0.035}},
		mc.Config{Sampling: mc.Sobol})
	if err != nil {
		log.Fatal(err)
	}
	simulated, err := option.BachelierVol(0.03, calls[0].Value)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f bp by Hagan, %.0f by simulation\n", 1e4*hagan, 1e4*simulated)
	// Output: 101 bp by Hagan, 101 by simulation
}

// The normal model, on a negative rate.
func ExampleModel_RateProcess() {
	model := sabr.Model{Forward: -0.002, Alpha: 0.005, Rho: -0.2, Nu: 0.4}
	floor := mc.European{Forward: 1, Strikes: []float64{0}, Put: true}
	prices, err := mc.Run(context.Background(), model.RateProcess(), mc.Grid(1, 1), floor, mc.Config{Sampling: mc.Sobol})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f bp\n", 1e4*prices[0].Value)
	// Output: 32 bp
}

func ExampleLaw() {
	model := sabr.Model{Forward: 1, Alpha: 0.25, Beta: 0.5, Rho: -0.7, Nu: 0.4}
	call := mc.European{Forward: 1, Strikes: []float64{1}}
	for _, model.Law = range []sabr.Law{sabr.Martingale, sabr.Islah} {
		prices, err := mc.Run(context.Background(), model, mc.Grid(2, 1), call, mc.Config{Sampling: mc.Sobol})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.2f\n", prices[0].Value)
	}
	// Output:
	// 0.14
	// 0.14
}
