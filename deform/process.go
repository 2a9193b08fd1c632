package deform

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Process deforms another process to a market at every date, batch by batch.
// Its state is the deformed level, then the base's own state, which runs on
// undisturbed. Only the base's ranks matter, not its volatility.
//
// Between the buckets' strikes there is a small bias, which falls with the size of
// a batch and which the standard error does not see. Quantiles are free of it: for them,
// each path is moved to a random point of its rank's stratum.
type Process struct {
	Base    mc.Process
	Market  market.Surface
	Buckets Buckets
}

// Discretize makes it an mc.Process.
func (p Process) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if p.Base == nil || p.Market == nil {
		return mc.Stepper{}, check.Missing("deform: Base or Market")
	}
	base, err := p.Base.Discretize(grid)
	if err := cmp.Or(err, p.Buckets.validate()); err != nil {
		return mc.Stepper{}, err
	}
	dates := make([]*date, len(base.Steps))
	for k, step := range base.Steps {
		if step.Observed {
			dates[k] = &date{buckets: p.Buckets, plans: map[int]plan{}}
			if dates[k].smile, err = p.Market.Smile(step.To); err != nil {
				return mc.Stepper{}, err
			}
		}
	}
	s := base
	s.Lognormal = false
	s.Initial, s.Derived, s.WholeBatch, s.NotMartingale = slices.Concat([]float64{1}, base.Initial), base.Derived+1, true, true
	s.Resample = func(state [][][]float64, stream *mc.Stream) { resample(state, dates, stream) }
	s.Advance = func(k int, b *mc.Block) {
		state := b.State
		b.State = state[1:]
		base.Advance(k, b)
		b.State = state
		if dates[k] != nil {
			if err := dates[k].deform(state[0], state[1]); err != nil {
				b.Fail(fmt.Errorf("at time %v: %w", base.Steps[k].To, err))
			}
		}
	}
	return s, nil
}

// date keeps the plan for each size of batch.
type date struct {
	smile     market.Smile
	buckets   Buckets
	mu        sync.Mutex
	plans     map[int]plan
	quantiles []float64 // at equally spaced normal scores, once they are needed
}

func (d *date) plan(n int) (p plan, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.plans[n] == nil {
		d.plans[n], err = newPlan(d.smile, 1, d.buckets, n, equalWeights(n))
	}
	return d.plans[n], err
}

func (d *date) deform(dst, values []float64) error {
	p, err := d.plan(len(values))
	if err := cmp.Or(err, checkValues(values)); err != nil {
		return err
	}
	scratch := arena.Get()
	defer scratch.Put()
	r := newRanking(values, scratch)
	p.apply(dst, &r, nil, scratch)
	return nil
}
