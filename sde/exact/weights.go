package exact

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
)

// Weights have mean 1. Where they are wild, that mean rests on paths that no run sees, and a price comes out far too
// low with a small standard error. Shorter steps tame them.

const pilotPaths = 1024

// tameSteps returns the stepper of a method with weights. It shortens default steps until a pilot's weights are tame,
// and refuses others if they are wild.
func (d Diffusion) tameSteps(grid mc.TimeGrid) (mc.Stepper, error) {
	const (
		tame, wild = 0.3, 30 // variances
		mostSteps  = 512
		refinement = 3  // the factor on the number of steps at each try
		fewest     = 64 // paths, which rule out the hopeless quickly
	)
	isChosen := grid.MaxStep != 0 || d.Estimator.isSet() // the steps are the user's
	for {
		s, err := d.discretize(grid, keepWeights)
		if err != nil || len(s.Steps) == 0 {
			return s, err
		}
		var w weights
		for _, paths := range []int{fewest, pilotPaths} {
			w, err = pilot(s, grid, paths)
			if err != nil || !w.isWithin(wild) {
				break
			}
		}
		isLast := isChosen || len(s.Steps) >= mostSteps
		switch {
		case err == nil && (w.isWithin(tame) || isLast && w.isWithin(wild)):
			return s, nil
		case err == nil && isLast:
			return s, w.refuse(fmt.Sprintf("on %d steps", len(s.Steps)))
		case isLast:
			return s, err
		}
		grid.MaxStep = grid.Dates[len(grid.Dates)-1] / float64(min(refinement*len(s.Steps), mostSteps))
	}
}

// weights are the moments of a sample of them.
type weights struct{ mean, stdErr, variance float64 }

// prepared is a process that is already on its grid.
type prepared mc.Stepper

func (p prepared) Discretize(mc.TimeGrid) (mc.Stepper, error) { return mc.Stepper(p), nil }

// pilot returns the moments of the final weights on some paths.
func pilot(s mc.Stepper, grid mc.TimeGrid, count int) (w weights, err error) {
	paths, err := mc.Simulate(grid.Context(), prepared(s), grid, mc.Config{Paths: count, Batches: 2, Workers: 1})
	if err != nil {
		return w, err
	}
	w.mean, w.variance = stat.MeanVariance(paths.State(len(grid.Dates)-1, weightVariable), nil)
	w.stdErr = math.Sqrt(w.variance / float64(count))
	return w, nil
}

// isWithin reports whether the weights have at most some variance, and a mean that may well be 1.
func (w weights) isWithin(variance float64) bool {
	const stdErrs, rounding = 5, 1e-4
	return w.variance <= variance && math.Abs(w.mean-1) <= stdErrs*w.stdErr+rounding
}

func (w weights) refuse(where string) error {
	const what = "exact: %w: the weights %s average %.3g ± %.2g, with a variance of %.2g, where they should average 1; " +
		"take shorter steps, or for an Asian the Trapezoid method"
	return fmt.Errorf(what, check.ErrNumerical, where, w.mean, w.stdErr, w.variance)
}
