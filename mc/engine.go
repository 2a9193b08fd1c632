package mc

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/parallel"
)

// MaxStored limits how many numbers a set of Paths, or a block's outputs, may
// hold: 2 GiB of them.
const MaxStored = 1 << 28

func checkStorage(paths, perPath int) error {
	if float64(paths)*float64(perPath) > MaxStored {
		needed := fmt.Sprintf("%d paths of %d numbers", paths, perPath)
		return check.Invalid("mc: the storage needed", needed, fmt.Sprintf("at most %d numbers", MaxStored))
	}
	return nil
}

// engine is a validated simulation.
type engine struct {
	Stepper
	dates  []float64
	config Config
	plan   batchPlan
	block  int    // most paths in a block
	drift  *drift // nil without importance sampling
}

func discretize(process Process, grid TimeGrid) (Stepper, error) {
	if check.IsNil(process) {
		return Stepper{}, check.Missing("mc: the process")
	}
	if err := grid.Validate(); err != nil {
		return Stepper{}, err
	}
	stepper, err := process.Discretize(grid)
	if err != nil {
		return Stepper{}, err
	}
	return stepper, stepper.validate(grid)
}

func newEngine(stepper Stepper, dates []float64, config Config) (*engine, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	e := &engine{Stepper: stepper, dates: dates, config: config, plan: config.plan(stepper.WholeBatch)}
	e.block = e.plan.largest()
	if !e.WholeBatch {
		e.block = min(blockSize, e.block)
	}
	return e, cmp.Or(checkStorage(e.block, len(e.dates)*len(e.Initial)), e.checkSampling())
}

// eachBatch runs the batches from to to − 1, and reports progress.
func (e *engine) eachBatch(ctx context.Context, from, to int, newTask func() parallel.Task) error {
	var mu sync.Mutex
	done := 0
	return parallel.Do(ctx, e.config.Workers, to-from, func() parallel.Task {
		task := newTask()
		return func(ctx context.Context, i int) error {
			if err := task(ctx, from+i); err != nil || e.config.Progress == nil {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			done += e.plan.size(from + i)
			e.config.Progress(done, e.plan.first(to)-e.plan.first(from))
			return nil
		}
	})
}
