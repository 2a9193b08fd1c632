package linear

import (
	"math"
	"sort"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// unpaidCash is the flows inside a margin period, discounted along the path:
//
//	level(open)·value(open) + carried·(level(close) − level(open)·bond(open, close))
//
// The level is the rates', and the bond is over its forward price. The second term has mean
// zero. It is the surprise in the discounting, projected on that over the whole period.
type unpaidCash struct {
	period              int
	value               rateValue
	carried             float64
	duration, convexity float64 // of the bond
	// fixed is the surprise in the rates that are fixed inside the period, to first order. It adds to value(open).
	fixed blend
}

// unpaidPlan gathers the flows of one margin period into an unpaidCash.
type unpaidPlan struct {
	unpaidCash
	rates          mc.GaussianRate
	fixings        *Fixings
	open, closeOut valuation.Date
	past, whole    mc.RateMoments // from today to the opening, and from then to the close-out
	terms          exponentials   // the cash, as seen at the opening
}

// carry adds value·Cov(I(t), I(close))/Var(I(close)) to what is carried, with I the factor's integral since the
// opening.
func (u *unpaidPlan) carry(t, value float64) {
	from, to := u.open.Time, u.closeOut.Time
	t = min(max(t, from), to)
	part := u.rates.Moments(from, t)
	if u.whole.IntegralVariance > 0 {
		covariance := part.IntegralVariance + part.Covariance*u.rates.Moments(t, to).Duration
		u.carried += value * covariance / u.whole.IntegralVariance
	}
}

// addCash adds a flow from its value today. At its own time its duration is beyond.
func (u *unpaidPlan) addCash(t, value, beyond float64) {
	if value == 0 {
		return
	}
	from, to := u.open.Time, u.closeOut.Time
	fixing, isFixed := u.fixings.factors[t]
	if isFixed && beyond != 0 {
		u.carry(t, value)
		// fixed += −value·beyond·(x(t) − decay·x(open))
		decay := u.rates.Moments(from, max(t, from)).Decay
		atOpen := loading{source{date: u.open.Slot.Index, row: theFactor}, value * beyond * decay}
		u.fixed.loadings = append(fixing.appendScaled(u.fixed.loadings, -value*beyond), atOpen)
	} else {
		u.carry(t+beyond, value)
	}
	until := u.rates.Moments(from, min(max(t, from), to))
	duration := until.Duration + until.Decay*beyond
	u.terms.add(value*math.Exp(-convexity(u.past, duration)), duration)
}

// planUnpaid adds the unpaidCash of a margin period, if any flow falls due in it.
func (p *ratePosition) planUnpaid(period int) {
	c := p.calendar
	open, closeOut := c.Periods[period].Open, c.Periods[period].Close
	from, to := c.Dates[open].Time, c.Dates[closeOut].Time
	u := unpaidPlan{rates: p.rates, fixings: p.fixings, open: c.Dates[open], closeOut: c.Dates[closeOut]}
	u.past, u.whole = p.rates.Moments(0, from), p.rates.Moments(from, to)
	u.unpaidCash = unpaidCash{period: period, duration: u.whole.Duration, convexity: convexity(u.past, u.whole.Duration)}
	inside := func(due float64) bool {
		reach := c.Reach(due)
		return open < reach && reach <= closeOut
	}

	const slack = 4 * scenario.SameTime // a settled flow is due just before its time
	for _, flow := range p.flows[p.firstFlow(from):p.firstFlow(to+slack)] {
		if inside(valuation.Due(flow.time, true)) {
			u.addCash(flow.time, flow.settled, flow.beyond)
		}
		if inside(valuation.Due(flow.time, false)) {
			u.addCash(flow.time, flow.counting, 0)
		}
	}
	var running []*ratedDeposit
	first := sort.Search(len(p.deposits), func(i int) bool { return p.deposits[i].reach > open })
	for i := first; i < len(p.deposits) && p.deposits[i].reach <= closeOut; i++ {
		d := &p.deposits[i]
		if d.first > open { // it is fixed inside the period too
			value, beyond := d.unfixed(p.rates)
			u.addCash(d.Fixing, value, beyond)
			continue
		}
		if !d.Overnight { // that one earns just what discounts it
			u.carry(d.Pay, d.value)
		}
		running = append(running, d)
	}
	if len(u.terms.amounts)+len(running) > 0 {
		u.value = p.newValue(c.Dates[open], &u.terms, running)
		p.unpaid = append(p.unpaid, u.unpaidCash)
	}
}
