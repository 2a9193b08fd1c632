package mc

import (
	"context"
	"fmt"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/parallel"
	"github.com/riskmc/riskmc/internal/vec"
)

// Simulate returns all the paths that Run would see, for a fit or a plot.
// Unlike Run it needs memory for every path, up to MaxStored numbers.
func Simulate(ctx context.Context, process Process, grid TimeGrid, config Config) (*Paths, error) {
	if config.needsPayoff() {
		return nil, check.Invalid("mc: Simulate's Config", "set for an estimate", "without Importance, Controls, Conditioning and Romberg, which need a payoff")
	}
	stepper, err := discretize(process, grid)
	if err != nil {
		return nil, err
	}
	e, err := newEngine(stepper, grid.Dates, config)
	if err != nil {
		return nil, err
	}
	if err := checkStorage(e.plan.paths, len(e.dates)*len(e.Initial)); err != nil {
		return nil, err
	}
	all := newPaths(e.dates, len(e.Initial), e.plan.paths)
	err = e.eachBatch(ctx, 0, e.plan.batches, func() parallel.Task {
		w := e.newWalker()
		return func(ctx context.Context, batch int) error {
			return w.walk(ctx, batch, func(first int, paths *Paths) {
				for date := range e.dates {
					for j := range e.Initial {
						vec.Copy(all.State(date, j)[first:][:paths.Len()], paths.State(date, j))
					}
				}
			})
		}
	})
	if err != nil {
		return nil, err
	}
	for date, t := range e.dates {
		for j := range e.Initial {
			if !check.IsFinite(vec.Sum(all.State(date, j))) {
				return nil, fmt.Errorf("mc: %w: state variable %d is not finite at time %v", check.ErrNumerical, j, t)
			}
		}
	}
	return all, nil
}
