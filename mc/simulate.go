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
		const allowed = "without Importance, Controls, Conditioning and Romberg, which need a payoff"
		return nil, check.Invalid("mc: Simulate's Config", "set for an estimate", allowed)
	}
	stepper, err := discretize(process, grid.WithContext(ctx))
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
			return w.walk(ctx, batch, all.store)
		}
	})
	if err != nil {
		return nil, err
	}
	if err := all.checkFinite(); err != nil {
		return nil, err
	}
	return all, nil
}

// store copies a block into the paths, from the one with some index on.
func (p *Paths) store(first int, block *Paths) {
	for date := range p.dates {
		for j := range p.variables {
			vec.Copy(p.State(date, j)[first:][:block.Len()], block.State(date, j))
		}
	}
}

func (p *Paths) checkFinite() error {
	for date, t := range p.dates {
		for j := range p.variables {
			if !check.IsFinite(vec.Sum(p.State(date, j))) {
				return fmt.Errorf("mc: %w: state variable %d is not finite at time %v", check.ErrNumerical, j, t)
			}
		}
	}
	return nil
}
