package mc

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/parallel"
	"github.com/riskmc/riskmc/internal/vec"
)

// Run simulates a process on a grid and estimates the mean of each output of a
// payoff. An output that is not finite on some path is an error. A panic in the
// process or the payoff reaches the caller's goroutine.
func Run(ctx context.Context, process Process, grid TimeGrid, payoff Payoff, config Config) ([]Estimate, error) {
	if payoff == nil {
		return nil, check.Missing("mc: the payoff")
	}
	e, err := newEngine(process, grid, config)
	if err != nil {
		return nil, err
	}
	outputs, err := payoff.Outputs(grid.Dates)
	if err := cmp.Or(err, check.Within("mc: the number of outputs", outputs, 1, MaxStored), checkStorage(min(e.block, blockSize), outputs)); err != nil {
		return nil, err
	}

	var mu sync.Mutex
	batches := tally{}
	err = e.eachBatch(ctx, func(w *walker) parallel.Task {
		out, memory := make([][]float64, outputs), make([]float64, outputs*min(e.block, blockSize))
		return func(ctx context.Context, batch int) error {
			sums := make([]float64, 2*outputs)
			s := &span{first: batch, batches: 1, paths: float64(e.plan.size(batch)), mean: sums[:outputs], scatter: sums[outputs:]}
			err := w.walk(ctx, batch, func(_ int, paths *Paths) {
				cutRows(out, memory, paths.Len())
				payoff.Evaluate(out, paths)
				for j, values := range out {
					s.mean[j] += vec.Sum(values)
				}
			})
			if err != nil {
				return err
			}
			for j := range s.mean {
				if s.mean[j] /= s.paths; !check.IsFinite(s.mean[j]) {
					return fmt.Errorf("mc: %w: output %d is %v in batch %d", check.ErrNumerical, j, s.mean[j], batch)
				}
			}
			mu.Lock()
			defer mu.Unlock()
			batches.add(s)
			return nil
		}
	})
	if err != nil {
		return nil, err
	}
	estimates := batches.estimates()
	for j, estimate := range estimates {
		if !check.IsFinite(estimate.StdErr) {
			return nil, fmt.Errorf("mc: %w: the variance of output %d overflows", check.ErrNumerical, j)
		}
	}
	return estimates, nil
}

// Simulate returns all the paths that Run would see, for a fit or a plot.
// Unlike Run it needs memory for every path, up to MaxStored numbers.
func Simulate(ctx context.Context, process Process, grid TimeGrid, config Config) (*Paths, error) {
	e, err := newEngine(process, grid, config)
	if err != nil {
		return nil, err
	}
	if err := checkStorage(e.plan.paths, len(e.dates)*len(e.Initial)); err != nil {
		return nil, err
	}
	all := newPaths(e.dates, len(e.Initial), e.plan.paths)
	err = e.eachBatch(ctx, func(w *walker) parallel.Task {
		return func(ctx context.Context, batch int) error {
			return w.walk(ctx, batch, func(first int, paths *Paths) {
				for date := range e.dates {
					for j := range e.Initial {
						copy(all.State(date, j)[first:], paths.State(date, j))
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
