// Command schemes plots the error of each Heston scheme against its cost, for an
// at-the-money call on two of Andersen's test cases.
package main

import (
	"context"
	"flag"
	"fmt"
	"math"
	"time"

	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/examples/internal/demo"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

var (
	short = []int{10, 20, 40, 80, 160}
	long  = []int{1, 2, 4}

	schemes = []struct {
		name   string
		scheme heston.Scheme
		steps  []int
	}{
		{"QE", heston.QE{}, short},
		{"TG", heston.TG{}, short[:4]},
		{"Euler, full truncation", heston.Euler{}, short},
		{"Euler, reflection", heston.Euler{Fix: heston.Reflection}, short},
		{"Milstein", heston.Milstein{}, short},
		{"collocation", heston.Collocation{}, long},
		{"Poisson conditioning", heston.PoissonConditioning{}, long},
	}
)

func main() {
	paths := flag.Int("paths", 1<<19, "paths of each run")
	save := demo.Plot("schemes.png")
	save(
		compare("Ten years, ρ = −0.9", heston.Model{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9}, 10, *paths),
		compare("Five years, ρ = −0.3", heston.Model{V0: 0.09, Kappa: 1, Theta: 0.09, Xi: 1, Rho: -0.3}, 5, *paths))
}

func compare(title string, model heston.Model, expiry float64, paths int) chart.Panel {
	truth := demo.Must(model.Price(100, market.Option{Strike: 100, Expiry: expiry}))
	fmt.Println(title)
	panel := chart.Panel{
		Title: title, X: "nanoseconds a path", Y: "error in price, noise included", LogX: true, LogY: true,
	}
	call := mc.European{Forward: 100, Strikes: []float64{100}}
	config := mc.Config{Paths: paths, Workers: 1, Conditioning: true}
	for _, s := range schemes {
		model.Scheme = s.scheme
		series := chart.Series{Name: s.name, Style: chart.Marked}
		for _, steps := range s.steps {
			grid := mc.Grid(expiry, 1).WithMaxStep(expiry / float64(steps))
			start := time.Now()
			price := demo.Must(mc.Run(context.Background(), model, grid, call, config))
			cost := float64(time.Since(start)) / float64(paths)
			bias := price[0].Plus(mc.Estimate{Value: -truth})
			fmt.Printf("  %-24s %3d steps %6.0f ns  bias %v\n", s.name, steps, cost, bias)
			series.Add(cost, math.Hypot(bias.Value, bias.StdErr))
		}
		panel.Series = append(panel.Series, series)
	}
	return panel
}
