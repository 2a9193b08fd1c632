package mc

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/parallel"
	"github.com/riskmc/riskmc/internal/vec"
)

// MaxStored limits how many numbers a set of Paths, or a block's outputs, may
// hold: 2 GiB of them.
const MaxStored = 1 << 28

func checkStorage(paths, perPath int) error {
	if float64(paths)*float64(perPath) > MaxStored {
		return check.Invalid("mc: the storage needed", fmt.Sprintf("%d paths of %d numbers", paths, perPath), fmt.Sprintf("at most %d numbers", MaxStored))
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
	if process == nil {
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

// walker holds one worker's buffers.
type walker struct {
	*engine
	stream         Stream
	current        Block
	paths          *Paths
	window         Paths     // the part of paths that a payoff sees
	state, normals []float64 // behind current's rows
	scratch        arena.Arena
	sampler        sampler
	shift          *shifter
}

func (e *engine) newWalker() *walker {
	w := &walker{
		engine:  e,
		paths:   newPaths(e.dates, len(e.Initial), e.block),
		state:   make([]float64, len(e.Initial)*e.block),
		normals: make([]float64, e.Factors*e.block),
	}
	w.current = Block{State: make([][]float64, len(e.Initial)), Normals: make([][]float64, e.Factors), Stream: &w.stream, scratch: &w.scratch}
	w.paths.scratch = &w.scratch
	w.sampler = w.newSampler()
	if e.drift != nil {
		w.shift = newShifter(e.drift, e.block)
	}
	return w
}

// cutRows points the rows at consecutive runs of n elements of memory.
func cutRows(rows [][]float64, memory []float64, n int) {
	for j := range rows {
		rows[j] = memory[j*n:][:n:n]
	}
}

// A visitor is shown paths a block at a time, with the index of the first.
type visitor func(first int, paths *Paths)

// walk simulates a batch, and shows it to visit.
func (w *walker) walk(ctx context.Context, batch int, visit visitor) error {
	w.stream.reset(w.config.Seed, uint64(batch))
	w.sampler.startBatch()
	w.shift.startBatch()
	w.paths.batch = batch
	for first, end := w.plan.first(batch), w.plan.first(batch+1); first < end; first += w.block {
		if err := w.simulate(ctx, min(w.block, end-first)); err != nil {
			return err
		}
		w.show(first, visit)
		if w.current.Cancelled() {
			return ctx.Err()
		}
	}
	return nil
}

// show passes the walker's paths to a visitor, in windows of one block.
func (w *walker) show(first int, visit visitor) {
	for from := 0; from < w.paths.n && !w.current.Cancelled(); from += blockSize {
		w.window = *w.paths
		w.window.data, w.window.n = w.paths.data[from:], min(blockSize, w.paths.n-from)
		w.scratch.Release(0)
		visit(first+from, &w.window)
	}
}

// simulate fills w.paths with n new paths.
func (w *walker) simulate(ctx context.Context, n int) error {
	b := &w.current
	w.paths.n = n
	cutRows(b.State, w.state, n)
	cutRows(b.Normals, w.normals, n)
	for j, x := range w.Initial {
		vec.Fill(b.State[j], x)
	}
	date := 0
	record := func() {
		for j, x := range b.State {
			vec.Copy(w.paths.State(date, j), x)
		}
		date++
	}
	if w.dates[0] == 0 {
		record()
	}
	w.sampler.startBlock(ctx, n)
	w.shift.startBlock(n)
	b.done = ctx.Done()
	for k, step := range w.Steps {
		w.sampler.fill(k, w.normals[:w.Factors*n])
		w.shift.apply(k, b.Normals)
		w.scratch.Release(0)
		w.Advance(k, b)
		if b.err != nil || b.Cancelled() {
			return cmp.Or(b.err, ctx.Err())
		}
		if step.Observed {
			record()
		}
	}
	return nil
}
