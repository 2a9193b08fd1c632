package linear

import (
	"context"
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

// newRatePosition discounts some flows to today, and asks for the fixings that their values will read.
func newRatePosition(m *scenario.Market, rates mc.GaussianRate, shared Shared,
	flows []cash, deposits []deposit) *ratePosition {
	c := shared.Calendar
	p := &ratePosition{rates: rates, calendar: c, fixings: shared.Fixings}
	p.flows = make([]ratedCash, 0, len(flows))
	p.deposits = make([]ratedDeposit, 0, len(deposits))
	for j, flow := range flows {
		discount := m.Discount(flow.time)
		since := rates.Moments(flows[max(j-1, 0)].time, flow.time)
		today := cash{
			time:      flow.time,
			settled:   discount * flow.settled,
			counting:  discount * flow.counting,
			deposited: discount * flow.deposited,
			beyond:    flow.beyond,
		}
		p.flows = append(p.flows, ratedCash{today, since.Decay, since.Duration})
		// A rate that is paid as it is fixed needs its fixing only where it stays owed.
		if today.settled != 0 && flow.beyond != 0 && c.Timing(valuation.Due(flow.time, true)).Unpaid() {
			p.fixings.request(flow.time, -today.settled*flow.beyond)
		}
	}
	for _, d := range deposits {
		rated := ratedDeposit{deposit: d, first: c.Reach(d.Fixing), reach: c.Reach(valuation.Due(d.Pay, true))}
		if rated.first < rated.reach {
			rated.prepare(rates, c, p.fixings)
		}
		// A term rate may be both fixed and paid inside one margin period.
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
	if p.calendar.KeepsUnpaid() {
		for period := range p.calendar.Periods {
			p.planUnpaid(period)
		}
	}
	// The value functions are all that a run needs.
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
	// Each flow's duration follows from that of the one before.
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
	past := p.rates.Moments(0, t)
	exponent := scratch.Take(len(terms.amounts))
	vec.Affine(exponent, terms.durations, past.Variance/2, past.Covariance)
	vec.Mul(exponent, exponent, terms.durations)
	vec.MulExp(terms.amounts, terms.amounts, exponent, -1, 0)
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
		period := l.Periods[u.period]
		unpaid := l.Unpaid[u.period]
		open, closeOut := l.Dates[period.Open].Slot, l.Dates[period.Close].Slot

		// unpaid += level(open)·(value(open) + the surprise in the fixings)
		u.value.evaluate(value, b)
		if u.fixed.loadings != nil {
			u.fixed.evaluate(surprise, b)
			vec.AddScaled(value, value, surprise, 1)
		}
		vec.MulAdd(unpaid, b.RateLevel(open), value, unpaid)

		// unpaid += carried·(level(close) − level(open)·bond(open, close))
		vec.MulExp(surprise, b.RateLevel(open), b.RateFactor(open), -u.duration, -u.convexity)
		vec.AddScaled(surprise, b.RateLevel(closeOut), surprise, -1)
		vec.AddScaled(unpaid, unpaid, surprise, u.carried)
	}
}
