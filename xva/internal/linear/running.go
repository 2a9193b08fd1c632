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
// A deposit that is running depends on the factor when it was fixed as well. It is an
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

// factorReach is the number of deviations of the factor over which a value is good to rounding.
const factorReach = 7

// newValue returns the value of some terms and some running deposits. It overwrites the terms.
func (p *ratePosition) newValue(date valuation.Date, terms *exponentials, running []*ratedDeposit) rateValue {
	v := rateValue{slot: date.Slot}
	past, now := p.rates.Moments(0, date.Time), source{date.Slot.Index, theFactor}
	var expanded table[int, expansion]
	for _, d := range running {
		// value = today's value·exp(length·x(start) − left·x + convexities), by two bond prices
		length, left := d.length, p.rates.Moments(date.Time, d.end).Duration
		fixing := p.fixings.factors[d.start]
		amount := d.value * math.Exp(d.convexity-convexity(past, left)+length*fixing.shift)

		isSmall := length*math.Sqrt(d.lifeVariance) < largestMove && length*math.Sqrt(d.variance) < largestSwing
		if len(running) <= fewDeposits || !isSmall {
			exponent := blend{loadings: []loading{{now, -left}}}
			for _, l := range fixing.loadings {
				exponent.loadings = append(exponent.loadings, loading{l.source, length * l.weight})
			}
			v.exact = append(v.exact, exactDeposit{amount, exponent})
			continue
		}

		// value ≈ amount·exp(elapsed·x)·(1 + length·move + length²·Var(move)/2), move = x(start) − x
		since, elapsed := p.rates.Moments(d.start, date.Time), length-left
		moveVariance := d.variance*(1-since.Decay)*(1-since.Decay) + since.Variance
		terms.add(amount*(1+length*length*moveVariance/2), -elapsed)
		expand := func(s source, weight float64) {
			e := expanded.at(s.key(), expansion{source: s})
			e.level += amount * length * weight
			if s.noise == theFactor { // for the noise, this would be a few per cent of little
				e.slope += amount * length * weight * elapsed
			}
		}
		expand(now, -1)
		for _, l := range fixing.loadings {
			expand(l.source, l.weight)
		}
	}
	v.bonds, v.expanded = terms.collapse(factorReach*math.Sqrt(past.Variance)), expanded.rows
	return v
}

func (v *rateValue) evaluate(dst []float64, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	x, work := b.RateFactor(v.slot), b.Scratch()
	vec.Fill(dst, 0)
	if len(v.expanded) > 0 {
		slope := b.Filled(0)
		for _, e := range v.expanded {
			row := e.in(b)
			vec.AddScaled(dst, dst, row, e.level)
			if e.slope != 0 {
				vec.AddScaled(slope, slope, row, e.slope)
			}
		}
		vec.MulAdd(dst, slope, x, dst)
	}
	v.bonds.addTo(dst, x, work)
	for _, d := range v.exact {
		vec.Fill(work, 0)
		for _, l := range d.exponent.loadings {
			vec.AddScaled(work, work, l.in(b), l.weight)
		}
		vec.Exp(work, work)
		vec.AddScaled(dst, dst, work, d.amount)
	}
}
