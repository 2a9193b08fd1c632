package opaque

import (
	"context"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/option"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// factor returns the one on whose lattice a flow can be valued, or nil. The flow must read only
// one asset's price, or only the rates, and only on its own date.
func (s Settings) factor(flow payment, reads scenario.Reads, sim *scenario.Simulation) option.Factor {
	part := slices.Index(reads.Parts, true)
	switch {
	case s.Factors == nil, part < 0, slices.Contains(reads.Parts[part+1:], true):
		return nil
	case reads.Inner, reads.First != reads.Last, option.IsMapped(s.Factors[part]):
		return nil
	case math.Abs(sim.Grid.Dates[reads.First]-flow.Time) > scenario.SameTime:
		return nil
	}
	return s.Factors[part]
}

// tabulate values the position on a lattice in place of a regression, and reports whether it could.
// That reaches far strikes, which a sample of paths does not.
func (p *Position) tabulate(ctx context.Context, sim *scenario.Simulation, settings Settings,
	reads []scenario.Reads) bool {
	factor := settings.factor(p.flows[0], reads[0], sim)
	if factor == nil {
		return false
	}
	probe := &probe{block: scenario.NewBlock(sim)}
	payoffs := make([]option.Payoff, len(p.flows))
	for i := range p.flows {
		payoffs[i] = option.Payoff{Time: p.flows[i].Time, Amount: nodeFlow{probe, &p.flows[i], reads[i]}}
	}
	values, err := option.Value(ctx, factor, p.calendar, payoffs, settings.MaxNodes)
	if err != nil || probe.failed {
		return false
	}
	for k := range p.stations {
		s := &p.stations[k]
		if p.firstAfter(s.Time) == len(p.flows) {
			break
		}
		// The state is the price and any variance, or the rates' factor.
		read := func(dst []float64, state [][]float64) {
			values.Read(dst, k, state[0], state[len(state)-1])
			vec.Affine(dst, dst, 1/s.Curve, 0)
		}
		s.fits = []*fit{{function: read, scale: values.Size() / s.Curve, signs: probe.signs}}
	}
	p.onNodes = true
	return true
}

// probe shows flows a lattice's points as if they were paths. Every state variable takes the
// points' values, since such a flow depends on one alone.
type probe struct {
	block  *scenario.Block
	points []float64
	signs  signs
	failed bool
}

func (p *probe) Len() int { return len(p.points) }

func (p *probe) State(date, variable int) []float64 {
	if date == 0 {
		return p.block.Filled(p.block.Simulation().Stepper.Initial[variable])
	}
	return p.points
}

// nodeFlow is a flow's curve-discounted amount as a function of the one variable that it reads.
type nodeFlow struct {
	probe *probe
	flow  *payment
	reads scenario.Reads // on simulated paths
}

// Evaluate marks the probe as failed unless the flow behaves there as it does on paths. A lattice
// reaches further than any path, and a flow need not be defined so far out.
func (f nodeFlow) Evaluate(dst, x []float64) {
	p := f.probe
	defer func() {
		if recover() != nil {
			p.failed = true
		}
	}()
	for from := 0; from < len(x) && !p.failed; from += arena.Chunk {
		to := min(from+arena.Chunk, len(x))
		p.points = x[from:to]
		reads := p.block.Load(p).Trace(dst[from:to], f.flow.Amount)
		p.failed = f.strays(reads) || !check.IsFinite(vec.Sum(dst[from:to]))
	}
	p.failed = p.failed || hasSpike(dst)
	p.signs.note(dst)
	vec.Affine(dst, dst, f.flow.deflator.Curve, 0)
}

// strays reports whether the flow has read something other than it does on paths. Reading nothing is no fault.
func (f nodeFlow) strays(reads scenario.Reads) bool {
	if reads.Last == 0 {
		return false
	}
	sameDates := reads.First == f.reads.First && reads.Last == f.reads.Last
	return !sameDates || reads.Inner || !slices.Equal(reads.Parts, f.reads.Parts)
}

// hasSpike reports whether a function jumps and jumps back within so few of its samples that they
// cannot tell the width to a few per cent.
func hasSpike(samples []float64) bool {
	const (
		narrow = 32  // samples, which is a cell of the lattice
		abrupt = 100 // times the change just before or after
	)
	lastJump := -narrow
	var lastChange float64
	for i := 2; i+1 < len(samples); i++ {
		before, change, after := samples[i-1]-samples[i-2], samples[i]-samples[i-1], samples[i+1]-samples[i]
		// At a kink the slope goes on as it came, or as it leaves.
		goesOn := change*before > 0 && math.Abs(change) < abrupt*math.Abs(before) ||
			change*after > 0 && math.Abs(change) < abrupt*math.Abs(after)
		const rounding = 1e-9
		if goesOn || math.Abs(change) <= rounding*(math.Abs(samples[i])+math.Abs(samples[i-1])) {
			continue
		}
		if i-lastJump < narrow && change*lastChange < 0 {
			return true
		}
		lastJump, lastChange = i, change
	}
	return false
}
