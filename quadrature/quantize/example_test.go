package quantize_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/quadrature/quantize"
)

func ExampleBrownian() {
	product, err := quantize.Brownian(12)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.4f\n", product.Sizes(), product.Distortion())
	// Output: [6 2] 0.0895
}

func ExampleHybrid_Extrapolate() {
	hybrid := quantize.Hybrid{Base: heston.Model{V0: 0.09, Kappa: 1, Theta: 0.09, Xi: 0.3, Rho: -0.3}, Size: 9984}
	asian := mc.Asian{Forward: market.FlatForward{Spot: 100, Rate: 0.05}.Forward, Strikes: []float64{100}, Trapezoid: true}
	prices, err := hybrid.Extrapolate(context.Background(), 96, mc.Grid(1, 50), asian, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(prices[0])
	// Output: 8.345 ± 0.030
}
