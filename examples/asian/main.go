// Command asian prices continuous Asian options with no time steps, and plots where
// the exact algorithm's acceptance collapses.
package main

import (
	"context"
	"fmt"

	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/examples/internal/demo"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde/exact"
)

func main() {
	save := demo.Plot("asian.png")
	ctx := context.Background()
	config := mc.Config{Paths: 1 << 18, Seed: 1}
	call := market.Option{Strike: 100, Expiry: 1}
	names := []string{"rejection", "Poisson", "generalized Poisson", "hybrid", "trapezoid"}
	price := func(title string, option exact.Asian, methods ...exact.Method) {
		fmt.Println(title)
		for _, method := range methods {
			fmt.Printf("  %-20s %v\n", names[method], demo.Must(option.Price(ctx, method, config)))
		}
	}
	mixed := exact.Asian{Spot: 100, Rate: 0.05, Vol: 0.3, Final: 0.6, Integral: 0.4, Option: call}
	price("A call on 0.6·S(T) + 0.4·∫S dt", mixed,
		exact.Rejection, exact.Poisson, exact.GeneralizedPoisson, exact.Trapezoid)
	average := exact.Asian{Spot: 100, Rate: 0.1, Vol: 0.2, Integral: 1, Option: call}
	price("A call on the average", average, exact.Hybrid, exact.Trapezoid)

	rates := chart.Series{Style: chart.Marked}
	for share := 0.3; share < 0.96; share += 0.05 {
		mixed.Final, mixed.Integral = share, 1-share
		diffusion := demo.Must(mixed.Diffusion())
		rates.Add(share, demo.Must(diffusion.AcceptanceRate(ctx, 1, config)).Value)
	}
	save(chart.Panel{
		Title: "Acceptance of the exact algorithm", X: "weight on the final price", Y: "share accepted", LogY: true,
		Series: []chart.Series{rates},
	})
}
