package mc

import (
	"cmp"
	"context"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/vec"
)

// walker holds one worker's buffers.
type walker struct {
	*engine
	stream         Stream
	current        Block
	paths          *Paths
	visible        Paths     // the part of paths that a payoff sees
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
	w.current = Block{
		State:   make([][]float64, len(e.Initial)),
		Normals: make([][]float64, e.Factors),
		Stream:  &w.stream,
		scratch: &w.scratch,
	}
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
	end := w.plan.first(batch + 1)
	for first := w.plan.first(batch); first < end; first += w.block {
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

// show passes the walker's paths to a visitor, at most blockSize at a time.
func (w *walker) show(first int, visit visitor) {
	for from := 0; from < w.paths.n && !w.current.Cancelled(); from += blockSize {
		w.visible = *w.paths
		w.visible.data = w.paths.data[from:]
		w.visible.n = min(blockSize, w.paths.n-from)
		w.scratch.Release(0)
		visit(first+from, &w.visible)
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

	// record keeps the state as that of the next date.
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

	// Each step draws its normals, shifts them by any drift, and advances the state.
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
