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
	calls, err := mc.Run(context.Background(), model, mc.Grid(1, 1), mc.European{Forward: 0.03, Strikes: []float64{0.035}}, mc.Config{Sampling: mc.Sobol})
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
