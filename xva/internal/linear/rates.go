package linear

import (
	"context"
	"math"
	"sort"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// ratePosition is cash and coupons under one Gaussian factor.
type ratePosition struct {
	rates    mc.GaussianRate
	calendar *valuation.Calendar
	fixings  *Fixings
	flows    []ratedCash    // in order
	deposits []ratedDeposit // in the order of their payments
	isKept   bool           // for a Gradient

	values []rateValue // by date, up to the last flow
	unpaid []unpaidCash
}

// ratedCash is cash at today's value, with the factor's moments since the flow before.
type ratedCash struct {
	cash
	decay, duration float64
}

func newRatePosition(m *scenario.Market, rates mc.GaussianRate, shared Shared, flows []cash, deposits []deposit) *ratePosition {
	c := shared.Calendar
	p := &ratePosition{rates: rates, calendar: c, fixings: shared.Fixings}
	p.flows, p.deposits = make([]ratedCash, 0, len(flows)), make([]ratedDeposit, 0, len(deposits))
	for j, flow := range flows {
		discount, since := m.Discount(flow.time), rates.Moments(flows[max(j-1, 0)].time, flow.time)
		today := cash{
			time:      flow.time,
			settled:   discount * flow.settled,
			counting:  discount * flow.counting,
			deposited: discount * flow.deposited,
			beyond:    flow.beyond,
		}
		p.flows = append(p.flows, ratedCash{today, since.Decay, since.Duration})
		if today.settled != 0 && flow.beyond != 0 && c.Timing(valuation.Due(flow.time, true)).Unpaid() {
			p.fixings.request(flow.time, -today.settled*flow.beyond)
		}
	}
	for _, d := range deposits {
		rated := ratedDeposit{deposit: d, first: c.Reach(d.Fixing), reach: c.Reach(valuation.Due(d.Pay, true))}
		if rated.first < rated.reach {
			rated.prepare(rates, c, p.fixings)
		}
		if !d.Overnight && c.KeepsUnpaid() && d.Pay-d.Fixing <= c.Terms.MarginPeriod+scenario.SameTime {
			value, beyond := d.unfixed(rates)
			p.fixings.request(d.Fixing, -value*beyond)
		}
		p.deposits = append(p.deposits, rated)
	}
	return p
}

// Plan builds each date's value function.
func (p *ratePosition) Plan(ctx context.Context) error {
	dates := p.calendar.Dates
	running := make([][]*ratedDeposit, len(dates))
	for i := range p.deposits {
		d := &p.deposits[i]
		for k := d.first; k < d.reach; k++ {
			running[k] = append(running[k], d)
		}
	}
	var terms exponentials
	for k := range p.calendar.Reach(p.flows[len(p.flows)-1].time) {
		terms = exponentials{terms.amounts[:0], terms.durations[:0]}
		p.addCash(&terms, dates[k].Time)
		p.values = append(p.values, p.newValue(dates[k], &terms, running[k]))
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	for period := 0; period < len(p.calendar.Periods) && p.calendar.KeepsUnpaid(); period++ {
		p.planUnpaid(period)
	}
	p.flows = nil
	if !p.isKept {
		p.deposits = nil
	}
	return nil
}

// firstFlow returns the index of the first flow that is not before a time.
func (p *ratePosition) firstFlow(t float64) int {
	return sort.Search(len(p.flows), func(j int) bool { return t <= p.flows[j].time+scenario.SameTime })
}

// addCash adds, curve-discounted, the cash that counts at time t and the deposits still to be fixed.
func (p *ratePosition) addCash(terms *exponentials, t float64) {
	flows := p.flows[p.firstFlow(t):]
	if len(flows) == 0 {
		return
	}
	first := p.rates.Moments(t, max(flows[0].time, t))
	decay, duration := first.Decay, first.Duration
	for j, flow := range flows {
		if j > 0 {
			duration += decay * flow.duration
			decay *= flow.decay
		}
		value := flow.counting + flow.deposited
		if t <= valuation.Due(flow.time, true)+scenario.SameTime {
			value += flow.settled
		}
		terms.add(value, duration+decay*flow.beyond)
	}
	// amount = value·exp(−duration·(duration·variance/2 + covariance)), as in convexity
	scratch := arena.Get()
	defer scratch.Put()
	past, exponent := p.rates.Moments(0, t), scratch.Take(len(terms.amounts))
	vec.Affine(exponent, terms.durations, past.Variance/2, past.Covariance)
	vec.Mul(exponent, exponent, terms.durations)
	vec.MulExp(terms.amounts, terms.amounts, exponent, -1, 0)
}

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

func (p *ratePosition) planUnpaid(period int) {
	c := p.calendar
	open, closeOut := c.Periods[period].Open, c.Periods[period].Close
	from, to := c.Dates[open].Time, c.Dates[closeOut].Time
	past, whole := p.rates.Moments(0, from), p.rates.Moments(from, to)
	u := unpaidCash{period: period, duration: whole.Duration, convexity: convexity(past, whole.Duration)}
	carry := func(t, value float64) {
		t = min(max(t, from), to)
		part := p.rates.Moments(from, t)
		if whole.IntegralVariance > 0 {
			covariance := part.IntegralVariance + part.Covariance*p.rates.Moments(t, to).Duration
			u.carried += value * covariance / whole.IntegralVariance
		}
	}
	var terms exponentials
	addCash := func(t, value, beyond float64) {
		fixing, isFixed := p.fixings.factors[t]
		if isFixed && beyond != 0 {
			carry(t, value)
			decay := p.rates.Moments(from, max(t, from)).Decay
			atOpen := loading{source{date: c.Dates[open].Slot.Index, row: theFactor}, value * beyond * decay}
			u.fixed.loadings = append(fixing.appendScaled(u.fixed.loadings, -value*beyond), atOpen)
		} else {
			carry(t+beyond, value)
		}
		until := p.rates.Moments(from, min(max(t, from), to))
		duration := until.Duration + until.Decay*beyond
		terms.add(value*math.Exp(-convexity(past, duration)), duration)
	}
	inside := func(due float64) bool {
		reach := c.Reach(due)
		return open < reach && reach <= closeOut
	}

	for _, flow := range p.flows[p.firstFlow(from):p.firstFlow(to+4*scenario.SameTime)] {
		if inside(valuation.Due(flow.time, true)) {
			addCash(flow.time, flow.settled, flow.beyond)
		}
		if inside(valuation.Due(flow.time, false)) {
			addCash(flow.time, flow.counting, 0)
		}
	}
	var running []*ratedDeposit
	first := sort.Search(len(p.deposits), func(i int) bool { return p.deposits[i].reach > open })
	for i := first; i < len(p.deposits) && p.deposits[i].reach <= closeOut; i++ {
		d := &p.deposits[i]
		if d.first > open { // it is fixed inside the period too
			value, beyond := d.unfixed(p.rates)
			addCash(d.Fixing, value, beyond)
			continue
		}
		if !d.Overnight { // that one earns just what discounts it
			carry(d.Pay, d.value)
		}
		running = append(running, d)
	}
	if len(terms.amounts)+len(running) > 0 {
		u.value = p.newValue(c.Dates[open], &terms, running)
		p.unpaid = append(p.unpaid, u)
	}
}

func (p *ratePosition) AddTo(l valuation.Ledger, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	value, surprise := b.Scratch(), b.Scratch()
	for k := range p.values {
		p.values[k].evaluate(value, b)
		l.AddCurveDiscounted(k, value)
	}
	for i := range p.unpaid {
		u := &p.unpaid[i]
		period, unpaid := l.Periods[u.period], l.Unpaid[u.period]
		open, closeOut := l.Dates[period.Open].Slot, l.Dates[period.Close].Slot
		u.value.evaluate(value, b)
		if u.fixed.loadings != nil {
			u.fixed.evaluate(surprise, b)
			vec.AddScaled(value, value, surprise, 1)
		}
		vec.MulAdd(unpaid, b.RateLevel(open), value, unpaid)

		vec.MulExp(surprise, b.RateLevel(open), b.RateFactor(open), -u.duration, -u.convexity)
		vec.AddScaled(surprise, b.RateLevel(closeOut), surprise, -1)
		vec.AddScaled(unpaid, unpaid, surprise, u.carried)
	}
}
