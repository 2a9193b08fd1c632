package mc

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// Romberg runs the grid's steps and finer ones on the same Brownian paths.
// The zero value is Richardson-Romberg extrapolation of a first-order scheme.
type Romberg struct {
	// Refine is the number of fine steps in each of the grid's. Zero means 2, or 4
	// if Statistical.
	Refine int
	// Order is that of the bias to be cancelled. Zero means 1.
	Order float64
	// Statistical does not extrapolate. It estimates the fine scheme's own mean, as
	// the coarse one's on all the paths, plus their difference on Paths/Refine others.
	Statistical bool
}

func (r *Romberg) validate() error {
	if r.Statistical && r.Order != 0 {
		return check.Invalid("mc: Romberg.Order", r.Order, "zero if Statistical")
	}
	return cmp.Or(check.Within("mc: Romberg.Refine", cmp.Or(r.Refine, 2), 2, 1024), check.Within("mc: Romberg.Order", cmp.Or(r.Order, 1), 0.1, 10))
}

func (r *Romberg) extrapolate(coarse job, process Process, grid TimeGrid, payoff Payoff, config Config) (job, error) {
	refine := cmp.Or(r.Refine, 2)
	excess := 1 / (math.Pow(float64(refine), cmp.Or(r.Order, 1)) - 1)
	if err := r.validate(); err != nil {
		return job{}, err
	}
	fine, err := newJob(process, grid.refined(refine), payoff, config)
	if err != nil {
		return job{}, err
	}
	return couple(fine, coarse, 1+excess, -excess)
}

func (g TimeGrid) refined(factor int) TimeGrid {
	g.Refine = max(g.Refine, 1) * factor
	return g
}

func runStatistical(ctx context.Context, process Process, grid TimeGrid, payoff Payoff, config Config) ([]Estimate, error) {
	if err := cmp.Or(config.Romberg.validate(), config.Validate()); err != nil {
		return nil, err
	}
	refine := cmp.Or(config.Romberg.Refine, 4)
	if q, ok := payoff.(QuantilePayoff); ok && len(q.Quantiles()) > 0 {
		return nil, errQuantiles
	}
	config.Romberg = nil
	small := config.Fork(math.MaxUint64 - 3)
	small.Paths, small.Controls, small.Progress = max(config.paths()/refine, config.Batches, 2), nil, nil
	gap, err := difference(process, grid, refine, payoff, small)
	if err != nil {
		return nil, err
	}
	estimates, err := Run(ctx, process, grid, payoff, config)
	if err != nil {
		return nil, err
	}
	gaps, err := gap.run(ctx, small)
	if err != nil {
		return nil, err
	}
	for i := range estimates {
		estimates[i] = estimates[i].Plus(gaps[i])
	}
	return estimates, nil
}

// difference returns the job of a payoff on finer steps less the same on the grid's.
func difference(process Process, grid TimeGrid, refine int, payoff Payoff, config Config) (job, error) {
	coarse, coarseErr := newJob(process, grid, payoff, config)
	fine, err := newJob(process, grid.refined(refine), payoff, config)
	if err := cmp.Or(coarseErr, err); err != nil {
		return job{}, err
	}
	return couple(fine, coarse, 1, -1)
}

// couple returns the job of a weighted sum of two. Its state is the fine state,
// the coarse state, and the normals of the coarse step in progress.
func couple(fine, coarse job, fineWeight, coarseWeight float64) (job, error) {
	f, c := fine.stepper, coarse.stepper
	if f.WholeBatch || len(c.Steps) == 0 || len(f.Steps)%len(c.Steps) != 0 || len(f.Steps) == len(c.Steps) || f.Factors != c.Factors {
		return job{}, check.Invalid("mc: the process", "not refinable", "one with independent paths and steps from TimeGrid.Steps, to couple two levels")
	}
	refine, split, end := len(f.Steps)/len(c.Steps), len(f.Initial), len(f.Initial)+len(c.Initial)
	joint := fine
	joint.stepper = Stepper{Steps: f.Steps, Factors: f.Factors, Initial: slices.Concat(f.Initial, c.Initial, make([]float64, f.Factors)), Advance: func(k int, b *Block) {
		state, normals := b.State, b.Normals
		for i, sum := range state[end:] {
			if k%refine == 0 {
				clear(sum)
			}
			vec.AddScaled(sum, sum, normals[i], 1/math.Sqrt(float64(refine)))
		}
		b.State = state[:split]
		if f.Advance(k, b); (k+1)%refine == 0 {
			b.State, b.Normals = state[split:end], state[end:]
			c.Advance(k/refine, b)
		}
		b.State, b.Normals = state, normals
	}}
	views := sync.Pool{New: func() any { return new(Paths) }}
	joint.evaluate = func(out [][]float64, paths *Paths) {
		view, scratch := views.Get().(*Paths), arena.Get()
		defer views.Put(view)
		defer scratch.Put()
		other := scratch.TakeMany(len(out), paths.Len())
		*view = paths.View(0, split)
		fine.evaluate(out, view)
		*view = paths.View(split, end)
		coarse.evaluate(other, view)
		for i, values := range out {
			vec.Affine(values, values, fineWeight, 0)
			vec.AddScaled(values, values, other[i], coarseWeight)
		}
	}
	return joint, nil
}
