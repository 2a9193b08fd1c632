// Command diffusion steps Black's model as a user's own diffusion, and plots how
// fast the paths and the law of each scheme reach the exact ones.
package main

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/examples/internal/demo"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

func main() {
	save := demo.Plot("diffusion.png")
	const paths = 1 << 18
	panel := chart.Panel{Title: "Error after one year", X: "steps", Y: "mean absolute error", LogX: true, LogY: true}
	for scheme, name := range []string{sde.Euler: "Euler", sde.Milstein: "Milstein"} {
		own := sde.Diffusion{Start: 1, Scheme: sde.Scheme(scheme), Noise: sde.Pointwise(func(_, x float64) float64 { return 0.5 * x })}
		// A correlation of 1 puts the scheme and the exact model on one Brownian motion.
		both := mc.Joint{Processes: []mc.Process{own, sde.Black{Vol: 0.5}}, Correlation: mat.NewSymDense(2, []float64{1, 1, 1, 1})}
		path, law := chart.Series{Name: name + ", path by path", Style: chart.Marked}, chart.Series{Name: name + ", Wasserstein", Style: chart.Marked}
		for steps := 2.0; steps <= 64; steps *= 2 {
			p := demo.Must(mc.Simulate(context.Background(), both, mc.Grid(1, 1).WithMaxStep(1/steps), mc.Config{Paths: paths}))
			path.Add(steps, floats.Distance(p.State(0, 0), p.State(0, 1), 1)/paths)
			law.Add(steps, floats.Distance(slices.Sorted(slices.Values(p.State(0, 0))), slices.Sorted(slices.Values(p.State(0, 1))), 1)/paths)
		}
		panel.Series = append(panel.Series, path, law)
	}
	save(panel)
}
