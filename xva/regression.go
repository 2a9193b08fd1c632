package xva

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/parallel"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/mc"
)

// Regression says how to value trades that have no formula. Its zero value works.
//
// On each date, the sum of their later flows is regressed on the state of the
// process. The run then corrects each exposure, to first order, by the gap between
// the path's own flows and the fitted value. So an error in the fit reaches the
// CVA only at second order, and the standard error covers the rest.
type Regression struct {
	// Basis is nil for lsmc's default.
	Basis lsmc.Basis
	// Paths is the number of paths to fit on. Zero means half the run's, from 8,192
	// to 65,536, and fewer if they would take over 64 MiB.
	Paths int
	// Always values every trade by regression, even one that has a formula.
	Always bool
}

// fit is a regression, and the range of the values that it was fitted to.
type fit struct {
	*lsmc.Regression
	lo, hi float64
}

// nudge is a step small enough to take the slope of the exposure.
func (f *fit) nudge() float64 { return 1e-7*max(f.hi-f.lo, f.hi, -f.lo) + 1e-200 }

// predict keeps values inside the range, as a conditional expectation must be.
// The margin puts a value that cannot change sign clear of the exposure's kink.
func (f *fit) predict(dst []float64, state [][]float64) {
	f.Predict(dst, state)
	margin := min(2*f.nudge(), (f.hi-f.lo)/2)
	vec.Clamp(dst, dst, f.lo+margin, f.hi-margin)
}

// state appends the regression's variables on a date.
func (b *book) state(dst [][]float64, d *bookDate, s *Scenario) [][]float64 {
	for j := b.derived; j < s.paths.Variables(); j++ {
		dst = append(dst, s.paths.State(*d.index, j))
	}
	return dst
}

func (b *book) fit(ctx context.Context, job *Job, stepper prepared, grid mc.TimeGrid, config mc.Config) error {
	b.derived = stepper.Derived
	affordable := max(1<<23/(len(grid.Dates)*max(len(stepper.Initial), 1)), 2048)
	automatic := min(max(cmp.Or(config.Paths, mc.DefaultPaths)/2, 1<<13), 1<<16, affordable)
	config = mc.Config{Paths: cmp.Or(job.Regression.Paths, automatic), Seed: config.Seed, Workers: config.Workers}.Fork(0)
	paths, err := mc.Simulate(ctx, stepper, grid, config)
	if err != nil {
		return fmt.Errorf("xva: the regression's paths: %w", err)
	}
	s := &Scenario{paths, new(arena.Arena)}
	flows := s.Scratch()
	dates := b.dates
	for len(dates[len(dates)-1].later) == 0 {
		dates = dates[:len(dates)-1]
	}
	// A few dates at a time: their targets take turns, and their fits run together.
	targets := s.scratch.TakeMany(4, paths.Len())
	for len(dates) > 0 {
		group := dates[max(len(dates)-len(targets), 0):]
		dates = dates[:len(dates)-len(group)]
		for k := range slices.Backward(group) {
			group[k].addLater(flows, s)
			vec.Affine(targets[k], flows, 1/group[k].discount, 0)
		}
		err := parallel.For(ctx, config.Workers, len(group), func(_ context.Context, k int) error {
			regression, err := lsmc.Fit(b.state(nil, &group[k], s), targets[k], job.Regression.Basis)
			if err != nil {
				return fmt.Errorf("xva: regressing the flows after time %v: %w", group[k].time, err)
			}
			group[k].fitted = &fit{regression, slices.Min(targets[k]), slices.Max(targets[k])}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
