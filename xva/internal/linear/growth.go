package linear

import (
	"math"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// ratedDeposit is a deposit with what its valuation needs.
type ratedDeposit struct {
	deposit
	// It is running on the dates from first up to reach. The rest is set only if there are any.
	first, reach int
	// The factor's variance when it is fixed, and from then to its payment.
	variance, lifeVariance float64
	// A term rate's growth is its forward value times exp(length·x + convexity), with x the factor when it is fixed.
	length, convexity float64
	// integralVariance is that of the factor's integral up to its start.
	integralVariance float64
}

// fixedGrowth returns the length and the convexity of a term rate, given the moments from today to its fixing.
func fixedGrowth(a scenario.Accrual, rates mc.GaussianRate, before mc.RateMoments) (length, shift float64) {
	start, end, _ := a.Durations(rates)
	return end - start, convexity(before, end) - convexity(before, start)
}

// prepare completes a deposit that runs on some date, and asks for the fixings that it will read.
func (d *ratedDeposit) prepare(rates mc.GaussianRate, c *valuation.Calendar, fixings *Fixings) {
	before := rates.Moments(0, d.Fixing)
	d.variance = before.Variance
	d.lifeVariance = rates.Moments(d.Fixing, d.Pay).Variance
	d.length, d.convexity = fixedGrowth(d.Accrual, rates, before)
	if !d.Overnight {
		fixings.request(d.Fixing, d.value*(d.End-d.Start))
		return
	}
	d.integralVariance = before.IntegralVariance
	fixings.requestIntegral(d.Start, -d.value)
	if c.Reach(d.End) < d.reach { // some date falls between its end and its payment
		fixings.requestIntegral(d.End, d.value)
	}
}

// growth is a running deposit on one date. With x the factor then, its curve-discounted value is
//
//	amount·exp(Σ weight·source − left·x)
//
// The sum is near length·x, and moveVariance is that of their difference.
type growth struct {
	amount                     float64
	loadings                   []loading
	left, length, moveVariance float64
}

// set takes the moments from today to the date.
func (g *growth) set(d *ratedDeposit, date valuation.Date, past mc.RateMoments, f *Fixings) {
	g.loadings = g.loadings[:0]
	if d.Overnight {
		g.setCompounded(d, date, past, f)
	} else {
		g.setFixed(d, date, past, f)
	}
}

// setFixed is for a term rate, whose growth is known, and is paid by a bond.
func (g *growth) setFixed(d *ratedDeposit, date valuation.Date, past mc.RateMoments, f *Fixings) {
	fixing := f.factors[d.Fixing]
	g.length = d.length
	g.left = f.rates.Moments(date.Time, d.Pay).Duration
	g.amount = d.value * math.Exp(d.convexity+d.length*fixing.shift-convexity(past, g.left))
	g.loadings = fixing.appendScaled(g.loadings, d.length)

	// The variance of length·(the factor at the fixing − the factor now).
	since := f.rates.Moments(d.Fixing, date.Time)
	g.moveVariance = d.length * d.length * (d.variance*(1-since.Decay)*(1-since.Decay) + since.Variance)
}

// setCompounded is for an overnight rate. Its growth so far is the fall in the rates' level, and the rest of it is the
// inverse of a bond for its end.
func (g *growth) setCompounded(d *ratedDeposit, date valuation.Date, past mc.RateMoments, f *Fixings) {
	t := date.Time
	pay := f.rates.Moments(t, d.Pay).Duration
	var end float64 // the duration of the bond for its end, while it accrues

	// log growth so far = (the integral up to now, or to its end) − (the integral up to its start)
	known := source{date: date.Slot.Index, row: theIntegral, variance: past.IntegralVariance}
	if t <= d.End+scenario.SameTime {
		end = f.rates.Moments(t, max(d.End, t)).Duration
		g.loadings = append(g.loadings, loading{known, 1})
	} else {
		known.variance = f.rates.Moments(0, d.End).IntegralVariance
		g.loadings = f.integrals[d.End].appendScaled(g.loadings, 1)
	}
	g.loadings = f.integrals[d.Start].appendScaled(g.loadings, -1)

	g.length = min(t, d.End) - d.Start
	g.left = pay - end
	convexities := convexity(past, end) - convexity(past, pay) + d.Convexity(f.rates, t)
	g.amount = d.value * math.Exp((known.variance-d.integralVariance)/2+convexities)

	// The variance of the integral since the start, less its length times the factor at its end.
	since := f.rates.Moments(d.Start, d.Start+g.length)
	carried := since.Duration - g.length*since.Decay
	g.moveVariance = carried*carried*d.variance + since.IntegralVariance -
		g.length*(2*since.Covariance-g.length*since.Variance)
}
