package linear

import (
	"math"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// rateValue is the curve-discounted value of cash and deposits on one date. With x the factor
// on that date, it is
//
//	bonds(x) + Σ amount·exp(blend) + Σ (level + slope·x)·source
//
// A deposit that is running depends on the factor when it was fixed as well, or on its integral since. It is an
// exponential of its own, or else is expanded to first order in the factor's move since then.
type rateValue struct {
	slot     *scenario.Slot
	bonds    collapsed
	exact    []exactDeposit
	expanded []expansion
}

type exactDeposit struct {
	amount   float64
	exponent blend
}

type expansion struct {
	source
	level, slope float64
}

// Limits on the expansion of running deposits.
const (
	// So few are as cheap when exact.
	fewDeposits = 4
	// The deviation of a deposit's log value, from the factor's move over its life. What the
	// expansion drops has mean zero, and is under 2% of what it keeps.
	largestMove = 0.03
	// The same from the factor's own deviation, in which the expansion's weights are linear.
	largestSwing = 0.1
)

// isExact reports whether a deposit, among a number that are running, is not to be expanded.
func (g *growth) isExact(d *ratedDeposit, running int) bool {
	swing := max(g.length, math.Abs(g.length-g.left)) * math.Sqrt(d.variance)
	isSmall := d.length*math.Sqrt(d.lifeVariance) < largestMove && swing < largestSwing
	return running <= fewDeposits || !isSmall
}

// factorReach is the number of deviations of the factor over which a value is good to rounding.
const factorReach = 7

// newValue returns the value of some terms and some running deposits. It overwrites the terms.
func (p *ratePosition) newValue(date valuation.Date, terms *exponentials, running []*ratedDeposit) rateValue {
	v := rateValue{slot: date.Slot}
	past := p.rates.Moments(0, date.Time)
	now := source{date: date.Slot.Index, row: theFactor}
	var expanded integerTable[int, expansion]
	var g growth
	for _, d := range running {
		g.set(d, date, past, p.fixings)
		elapsed := g.length - g.left
		if g.isExact(d, len(running)) {
			exponent := blend{loadings: append([]loading{{now, -g.left}}, g.loadings...)}
			v.exact = append(v.exact, exactDeposit{g.amount, exponent})
			continue
		}

		// value ≈ amount·exp(elapsed·x)·(1 + move + Var(move)/2), where move = Σ weight·source − length·x
		terms.add(g.amount*(1+g.moveVariance/2), -elapsed)
		for _, l := range append(g.loadings, loading{now, -g.length}) {
			e := expanded.at(l.key(), expansion{source: l.source})
			e.level += g.amount * l.weight
			if !l.isNoise() { // for the noise, this would be a few per cent of little
				e.slope += g.amount * l.weight * elapsed
			}
		}
	}
	v.bonds = terms.collapse(factorReach * math.Sqrt(past.Variance))
	v.expanded = expanded.rows
	return v
}

// evaluate sets dst to the value on each path.
func (v *rateValue) evaluate(dst []float64, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	x := b.RateFactor(v.slot)
	work := b.Scratch()

	// dst = Σ level·source + x·Σ slope·source
	var levelRoom, slopeRoom [usualTerms]vec.Term
	levels, slopes := levelRoom[:0], slopeRoom[:0]
	for _, e := range v.expanded {
		row := e.read(b)
		levels = append(levels, vec.Times(e.level, row))
		if e.slope != 0 {
			slopes = append(slopes, vec.Times(e.slope, row))
		}
	}
	vec.Combine(dst, 0, levels...)
	if len(slopes) > 0 {
		vec.Combine(work, 0, slopes...)
		vec.MulAdd(dst, work, x, dst)
	}
	v.bonds.addTo(dst, x, work)
	// dst += Σ amount·exp(exponent)
	for _, d := range v.exact {
		d.exponent.evaluate(work, b)
		vec.Exp(work, work)
		vec.AddScaled(dst, dst, work, d.amount)
	}
}
