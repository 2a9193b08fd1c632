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
	return cmp.Or(
		check.Within("mc: Romberg.Refine", cmp.Or(r.Refine, 2), 2, 1024),
		check.Within("mc: Romberg.Order", cmp.Or(r.Order, 1), 0.1, 10),
	)
}

// extrapolate returns the job of fine + (fine − coarse)/(refine^order − 1).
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

// runStatistical adds a small run of fine less coarse steps to a full run on the coarse ones.
func runStatistical(ctx context.Context, x Experiment, config Config) ([]Estimate, error) {
	if err := cmp.Or(config.Romberg.validate(), config.Validate()); err != nil {
		return nil, err
	}
	refine := cmp.Or(config.Romberg.Refine, 4)
	if q, ok := x.Payoff.(QuantilePayoff); ok && len(q.Quantiles()) > 0 {
		return nil, errQuantiles
	}
	config.Romberg = nil
	small := config.forkFor(forRomberg)
	small.Paths = max(config.paths()/refine, config.Batches, 2)
	small.Controls = nil
	small.Progress = nil
	correction, err := difference(x.Process, x.Grid, refine, x.Payoff, small)
	if err != nil {
		return nil, err
	}
	estimates, err := Run(ctx, x.Process, x.Grid, x.Payoff, config)
	if err != nil {
		return nil, err
	}
	corrections, err := correction.run(ctx, small)
	if err != nil {
		return nil, err
	}
	for i := range estimates {
		estimates[i] = estimates[i].Plus(corrections[i])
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

// coupleSteppers runs two steppers on one Brownian path. The state is the fine state, the coarse
// state, and the normals of the coarse step in progress.
func coupleSteppers(fine, coarse Stepper) (Stepper, error) {
	nests := len(coarse.Steps) > 0 && len(fine.Steps) != len(coarse.Steps) && len(fine.Steps)%len(coarse.Steps) == 0
	if fine.WholeBatch || !nests || fine.Factors != coarse.Factors {
		const allowed = "one with independent paths and steps from TimeGrid.Steps, to couple two levels"
		return Stepper{}, check.Invalid("mc: the process", "not refinable", allowed)
	}
	refine := len(fine.Steps) / len(coarse.Steps)
	split := len(fine.Initial)
	end := split + len(coarse.Initial)
	advance := func(k int, b *Block) {
		state, normals := b.State, b.Normals
		// coarse normal = Σ fine normals/√refine
		for i, sum := range state[end:] {
			if k%refine == 0 {
				clear(sum)
			}
			vec.AddScaled(sum, sum, normals[i], 1/math.Sqrt(float64(refine)))
		}
		b.State = state[:split]
		fine.Advance(k, b)
		if (k+1)%refine == 0 {
			b.State, b.Normals = state[split:end], state[end:]
			coarse.Advance(k/refine, b)
		}
		b.State, b.Normals = state, normals
	}
	initial := slices.Concat(fine.Initial, coarse.Initial, make([]float64, fine.Factors))
	return Stepper{Steps: fine.Steps, Factors: fine.Factors, Initial: initial, Advance: advance}, nil
}

// couple returns the job of a weighted sum of two, on one Brownian path.
func couple(fine, coarse job, fineWeight, coarseWeight float64) (job, error) {
	stepper, err := coupleSteppers(fine.stepper, coarse.stepper)
	if err != nil {
		return job{}, err
	}
	joint := fine
	joint.stepper = stepper
	split := len(fine.stepper.Initial)
	end := split + len(coarse.stepper.Initial)
	// A view escapes to the payoff, so a pool spares each block an allocation.
	views := sync.Pool{New: func() any { return new(Paths) }}
	joint.evaluate = func(out [][]float64, paths *Paths) {
		view := views.Get().(*Paths)
		defer views.Put(view)
		scratch := arena.Get()
		defer scratch.Put()
		coarseOut := scratch.TakeMany(len(out), paths.Len())
		*view = paths.View(0, split)
		fine.evaluate(out, view)
		*view = paths.View(split, end)
		coarse.evaluate(coarseOut, view)
		for i, values := range out {
			vec.Affine(values, values, fineWeight, 0)
			vec.AddScaled(values, values, coarseOut[i], coarseWeight)
		}
	}
	return joint, nil
}
