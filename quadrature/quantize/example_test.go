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

// The mean square of the gap between two motions is 2 at time 1. A quantizer always has less.
func ExampleProduct_Paths() {
	product, err := quantize.Brownians(10_000, 2)
	if err != nil {
		log.Fatal(err)
	}
	paths, err := product.Paths([]float64{1})
	if err != nil {
		log.Fatal(err)
	}
	var square float64
	for weight, motions := range paths {
		gap := motions[0][0] - motions[1][0]
		square += weight * gap * gap
	}
	fmt.Printf("%v %.2f\n", product.Sizes(), square)
	// Output: [13 12 4 4 2 2] 1.80
}
