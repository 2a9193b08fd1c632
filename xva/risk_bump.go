package xva

import (
	"context"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// bumpedExperiment returns one whose outputs are the difference quotients of the total adjustments in an input.
func bumpedExperiment(ctx context.Context, in *inputs, x input, config mc.Config) (mc.Experiment, error) {
	high, low, err := in.sides(x)
	if err != nil {
		return mc.Experiment{}, err
	}
	high.PFE, high.Allocate, low.PFE, low.Allocate = nil, false, nil, false
	sides, err := prepareAll(ctx, config, unchecked, high, low)
	if err != nil {
		return mc.Experiment{}, err
	}
	first, second := sides[0].sim.Stepper, sides[1].sim.Stepper
	if !slices.Equal(first.Steps, second.Steps) {
		return mc.Experiment{}, check.Invalid("the grid of steps", "another on each side of the bump", "the same; give Dates a MaxStep")
	}
	payoff := quotient{sides[0], sides[1], 1 / (x.high - x.low)}
	return mc.Experiment{Process: scenario.Discretized(twins(first, second)), Grid: sides[0].sim.Grid, Payoff: payoff}, nil
}

// twins returns the stepper of two on the same steps, with the same random numbers. Its state is theirs, one after the
// other.
func twins(first, second mc.Stepper) mc.Stepper {
	advance := func(step int, b *mc.Block) {
		state, normals, start := b.State, b.Normals, *b.Stream
		b.State, b.Normals = state[:len(first.Initial)], make([][]float64, first.Factors)
		for f := range b.Normals {
			b.Normals[f] = b.Scratch()
			vec.Copy(b.Normals[f], normals[f])
		}
		first.Advance(step, b)
		afterFirst := *b.Stream
		b.State, b.Normals, *b.Stream = state[len(first.Initial):], normals[:second.Factors], start
		second.Advance(step, b)
		b.State, b.Normals = state, normals
		if afterFirst != *b.Stream { // one drew further, and must not meet those numbers again
			*b.Stream = *mc.NewStream(afterFirst.Uint64(), b.Stream.Uint64())
		}
	}
	return mc.Stepper{
		Steps: first.Steps, Initial: slices.Concat(first.Initial, second.Initial), Factors: max(first.Factors, second.Factors),
		WholeBatch: first.WholeBatch || second.WholeBatch, Advance: advance,
	}
}

// quotient is the payoff scale·(high − low), on the paths of twins.
type quotient struct {
	high, low *portfolio
	scale     float64
}

func (q quotient) Outputs([]float64) (int, error) { return adjustmentRows, nil }

func (q quotient) Fits() int { return max(q.high.fits, q.low.fits) }

func (q quotient) Evaluate(out [][]float64, paths *mc.Paths) {
	width, others := len(q.high.sim.Stepper.Initial), make([][]float64, len(out))
	for i := range others {
		others[i] = paths.Scratch()
	}
	first, second := paths.View(0, width), paths.View(width, paths.Variables())
	q.high.Evaluate(out, &first)
	q.low.Evaluate(others, &second)
	for i, row := range out {
		vec.AddScaled(row, row, others[i], -1)
		vec.Affine(row, row, q.scale, 0)
	}
}
