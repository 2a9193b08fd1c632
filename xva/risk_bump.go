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
	sides, err := prepareAll(ctx, config, unchecked, high.totalsOnly(), low.totalsOnly())
	if err != nil {
		return mc.Experiment{}, err
	}
	first, second := sides[0].sim.Stepper, sides[1].sim.Stepper
	if !slices.Equal(first.Steps, second.Steps) {
		const allowed = "the same; give Dates a MaxStep"
		return mc.Experiment{}, check.Invalid("the grid of steps", "another on each side of the bump", allowed)
	}
	payoff := quotient{high: sides[0], low: sides[1], scale: 1 / (x.high - x.low)}
	return mc.Experiment{Process: scenario.Discretized(twins(first, second)), Grid: sides[0].sim.Grid, Payoff: payoff}, nil
}

// twins returns the stepper of two on the same steps, with the same random numbers. Its state is theirs, one after the
// other.
func twins(first, second mc.Stepper) mc.Stepper {
	advance := func(step int, b *mc.Block) {
		state, normals, start := b.State, b.Normals, *b.Stream

		// The first gets a copy of the normals, which a stepper may overwrite.
		b.State = state[:len(first.Initial)]
		b.Normals = make([][]float64, first.Factors)
		for f := range b.Normals {
			b.Normals[f] = b.Scratch()
			vec.Copy(b.Normals[f], normals[f])
		}
		first.Advance(step, b)
		afterFirst := *b.Stream

		// The second gets the originals, and the stream from where the first began.
		b.State = state[len(first.Initial):]
		b.Normals = normals[:second.Factors]
		*b.Stream = start
		second.Advance(step, b)

		b.State, b.Normals = state, normals
		if afterFirst != *b.Stream { // one drew further, and must not meet those numbers again
			*b.Stream = *mc.NewStream(afterFirst.Uint64(), b.Stream.Uint64())
		}
	}
	return mc.Stepper{
		Steps:      first.Steps,
		Initial:    slices.Concat(first.Initial, second.Initial),
		Factors:    max(first.Factors, second.Factors),
		WholeBatch: first.WholeBatch || second.WholeBatch,
		Advance:    advance,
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
	width := len(q.high.sim.Stepper.Initial)
	lows := make([][]float64, len(out))
	for i := range lows {
		lows[i] = paths.Scratch()
	}
	first, second := paths.View(0, width), paths.View(width, paths.Variables())
	q.high.Evaluate(out, &first)
	q.low.Evaluate(lows, &second)
	for i, row := range out {
		vec.AddScaled(row, row, lows[i], -1)
		vec.Affine(row, row, q.scale, 0)
	}
}
