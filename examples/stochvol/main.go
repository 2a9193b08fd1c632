// Command stochvol plots how fast each scheme for Scott's model converges at a
// fixed date.
package main

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/examples/internal/demo"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde/stochvol"
)

func main() {
	save := demo.Plot("stochvol.png")
	const paths = 10_000
	logVol := math.Log(0.25)
	pair := stochvol.Pair{Model: stochvol.Scott(logVol, -0.2, stochvol.OU{Kappa: 1, Theta: logVol, Nu: 0.495})}
	panel := chart.Panel{
		Title: "Scott's model: n steps against 2n", X: "steps", Y: "RMS gap in the final level", LogX: true, LogY: true,
	}
	for scheme, name := range []string{"Weak2", "WeakTraj1", "OUImproved", "IJK", "CMT", "Euler"} {
		pair.Model.Scheme = stochvol.Scheme(scheme)
		pair.Coupling = stochvol.Terminal
		if pair.Model.Scheme == stochvol.CMT {
			pair.Coupling = stochvol.Plain
		}
		series := chart.Series{Name: name, Style: chart.Marked}
		for steps := 2.0; steps <= 256; steps *= 2 {
			grid := mc.Grid(1, 1).WithMaxStep(1 / steps)
			p := demo.Must(mc.Simulate(context.Background(), pair, grid, mc.Config{Paths: paths}))
			// Each half of the state is one of the pair, and starts with its level.
			series.Add(steps, floats.Distance(p.State(0, 0), p.State(0, p.Variables()/2), 2)/math.Sqrt(paths))
		}
		panel.Series = append(panel.Series, series)
	}
	save(panel)
}
