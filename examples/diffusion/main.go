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
	const paths, vol = 1 << 18, 0.5
	noise := sde.Pointwise(func(_, x float64) float64 { return vol * x })
	panel := chart.Panel{Title: "Error after one year", X: "steps", Y: "mean absolute error", LogX: true, LogY: true}
	for scheme, name := range []string{sde.Euler: "Euler", sde.Milstein: "Milstein"} {
		own := sde.Diffusion{Start: 1, Scheme: sde.Scheme(scheme), Noise: noise}
		// A correlation of 1 puts the scheme and the exact model on one Brownian motion.
		both := mc.Joint{
			Processes:   []mc.Process{own, sde.Black{Vol: vol}},
			Correlation: mat.NewSymDense(2, []float64{1, 1, 1, 1}),
		}
		path := chart.Series{Name: name + ", path by path", Style: chart.Marked}
		law := chart.Series{Name: name + ", Wasserstein", Style: chart.Marked}
		for steps := 2.0; steps <= 64; steps *= 2 {
			grid := mc.Grid(1, 1).WithMaxStep(1 / steps)
			p := demo.Must(mc.Simulate(context.Background(), both, grid, mc.Config{Paths: paths}))
			stepped, exact := p.State(0, 0), p.State(0, 1)
			path.Add(steps, floats.Distance(stepped, exact, 1)/paths)
			// Wasserstein's distance pairs the two samples by rank.
			stepped, exact = slices.Sorted(slices.Values(stepped)), slices.Sorted(slices.Values(exact))
			law.Add(steps, floats.Distance(stepped, exact, 1)/paths)
		}
		panel.Series = append(panel.Series, path, law)
	}
	save(panel)
}
