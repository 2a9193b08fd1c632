package deform

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/score"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Process deforms another process to a market at every date, batch by batch. Its state is the deformed level, then the
// base's own state, which runs on undisturbed. Only the base's ranks matter, not its volatility.
//
// Each path goes to a random point of its rank's stratum, and each bucket is then given the market's mean. So a payoff
// on one date has no bias beside its small standard error. One that joins dates, or assets, has a bias that falls with
// the size of a batch, and gains little: simulate the Base for it, as xva does if the Market is the Base's own law.
type Process struct {
	Base    mc.Process
	Market  market.Surface
	Buckets Buckets
}

// Discretize makes it an mc.Process.
func (p Process) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if err := cmp.Or(check.Given("deform: Base", p.Base), check.Given("deform: Market", p.Market)); err != nil {
		return mc.Stepper{}, err
	}
	base, err := p.Base.Discretize(grid)
	if err := cmp.Or(err, p.Buckets.validate()); err != nil {
		return mc.Stepper{}, err
	}
	dates := make([]*date, len(base.Steps))
	for k, step := range base.Steps {
		if !step.Observed {
			continue
		}
		dates[k], err = newDate(p, step.To)
		if err := cmp.Or(err, grid.Context().Err()); err != nil {
			return mc.Stepper{}, err
		}
	}

	// The deformed level goes in front of the base's state.
	s := base
	s.Initial = slices.Concat([]float64{1}, base.Initial)
	s.Derived = base.Derived + 1
	s.Lognormal = false
	s.WholeBatch = true // a path's rank is among all of its batch
	s.NotMartingale = base.NotMartingale || p.Undeformed() == nil
	s.Advance = func(k int, b *mc.Block) {
		// The base sees only its own state.
		state := b.State
		b.State = state[1:]
		base.Advance(k, b)
		b.State = state
		if dates[k] != nil {
			if err := dates[k].deform(state[0], state[1], b.Stream); err != nil {
				b.Fail(fmt.Errorf("at time %v: %w", base.Steps[k].To, err))
			}
		}
	}
	return s, nil
}

// date is the market at one date, with the plan for each size of batch.
type date struct {
	smile     market.Smile
	quantiles quantileTable
	buckets   Buckets

	mu    sync.Mutex
	plans map[int]plan
}

// quantileTable maps normal scores to a smile's quantiles.
type quantileTable interface{ Map(dst, scores []float64) }

func newQuantileTable(smile market.Smile) (quantileTable, error) {
	const (
		scoreNodes = 64   // to a unit, which follows a real smile's density
		largeAtom  = 0.01 // even nodes round off the corner beside it, by more than the noise
	)
	if smile.CDF(0) > largeAtom {
		return score.UnevenQuantiles(smile)
	}
	return score.Quantiles(smile, scoreNodes)
}

func newDate(p Process, t float64) (*date, error) {
	smile, err := p.Market.Smile(t)
	if err != nil {
		return nil, err
	}
	quantiles, err := newQuantileTable(smile)
	if err != nil {
		return nil, fmt.Errorf("deform: at time %v: %w", t, err)
	}
	return &date{smile: smile, quantiles: quantiles, buckets: p.Buckets, plans: map[int]plan{}}, nil
}

func (d *date) plan(n int) (p plan, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.plans[n] == nil {
		const forward = 1 // of a level
		cuts := d.buckets.cuts(d.smile, forward, stratifiedShares(n))
		d.plans[n], err = newPlan(d.smile, forward, cuts, n, equalWeights(n))
	}
	return d.plans[n], err
}

// deform sets dst to levels that have the market's law and the ranks of the values.
func (d *date) deform(dst, values []float64, stream *mc.Stream) error {
	p, err := d.plan(len(values))
	if err := cmp.Or(err, checkValues(values)); err != nil {
		return err
	}
	scratch := arena.Get()
	defer scratch.Put()
	ranked := scratch.Take(len(values))
	stratify(ranked, d.quantiles, stream, scratch)
	// In a smaller batch, the few paths that make up for the others would move far enough to leave a bias.
	const fewestRepriced = 64
	if d.buckets.Strikes != nil {
		p.reprice(ranked, withinBucket, scratch)
	} else if len(ranked) >= fewestRepriced {
		p.reprice(ranked, aboveZero, scratch)
	}

	// Each path takes the level of its rank.
	r := newRanking(values, scratch)
	r.settleAll()
	for rank, path := range r.order {
		dst[path] = ranked[rank]
	}
	return nil
}
