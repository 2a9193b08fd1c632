// Command multilevel prices a call in Scott's model to a requested error, prints
// the table of levels, and plots the cost against the error.
package main

import (
	"context"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/examples/internal/demo"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde/stochvol"
)

func main() {
	save := demo.Plot("multilevel.png")
	model := stochvol.Scott(math.Log(0.25), -0.2, stochvol.OU{Kappa: 1, Theta: math.Log(0.25), Nu: 7 * math.Sqrt2 / 20})
	euler := model
	euler.Scheme = stochvol.Euler
	year := mc.Grid(1, 1).WithMaxStep(1)
	call := mc.European{Forward: 100, Strikes: []float64{100 * math.Exp(-0.05)}}
	panel := chart.Panel{
		Title: "Cost of multilevel Monte Carlo", X: "requested RMSE", Y: "steps taken", LogX: true, LogY: true,
	}
	for _, method := range []struct {
		name   string
		levels mc.Levels
	}{
		{"Euler", mc.Refinements(euler, year, call)},
		{"Weak2", model.Levels(year, call, stochvol.Terminal)},
		{"Weak2, conditioned", model.Levels(year, call, stochvol.Conditional)},
	} {
		series := chart.Series{Name: method.name, Style: chart.Marked}
		var result *mc.MultilevelResult
		for _, rmse := range []float64{0.04, 0.02, 0.01, 0.005} {
			result = demo.Must(mc.Multilevel(context.Background(), method.levels, rmse, mc.Config{Seed: 1}))
			series.Add(rmse, result.Cost())
		}
		// The table is of the last run, which is the most accurate.
		fmt.Printf("%s: %v, bias %.1g\n", method.name, result.Estimate, result.Bias)
		fmt.Printf("  %5s %10s %10s %10s\n", "level", "paths", "mean", "variance")
		for l, level := range result.Levels {
			fmt.Printf("  %5d %10d %10.2e %10.2e\n", l, level.Paths, level.Mean, level.Variance)
		}
		panel.Series = append(panel.Series, series)
	}
	save(panel)
}
