package stochvol_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde/stochvol"
)

func ExampleScott() {
	model := stochvol.Scott(math.Log(0.25), -0.2, stochvol.OU{Kappa: 1, Theta: math.Log(0.25), Nu: 0.5})
	calls, err := mc.Run(context.Background(), model, mc.Grid(1, 1), mc.European{Forward: 100, Strikes: []float64{100}},
		mc.Config{Conditioning: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(calls[0])
	// Output: 10.3989 ± 0.0049
}
