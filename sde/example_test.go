package sde_test

import (
	"context"
	"fmt"
	"log"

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
