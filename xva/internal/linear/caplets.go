package linear

import (
	"context"
	"math"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Caplets is some from their fixings to their payments, when each is a known amount on every path. Before, they are
// options.
type Caplets struct {
	market *scenario.Market
	rates  mc.GaussianRate
	shared Shared
	all    []caplet
}

// caplet pays value·max(slope·exp(exponent) + level, 0), curve-discounted.
type caplet struct {
	scenario.Accrual
	value, slope, level float64
	exponent            blend

	first   int    // the date on which it is first known
	running []bond // for its payment, as seen on each date from first on
	timing  valuation.Timing
	unpaid  []bond // the same, as each of its margin periods opens
}

// bond is exp(−duration·x − convexity): a price over its forward.
type bond struct{ duration, convexity float64 }

// NewCaplets returns an empty position, in the market's currency.
func NewCaplets(m *scenario.Market, rates mc.GaussianRate, shared Shared) *Caplets {
	return &Caplets{market: m, rates: rates, shared: shared}
}

// Add adds a valid caplet on an index.
func (p *Caplets) Add(c claim.Caplet, index int) {
	calendar := p.shared.Calendar
	a := AccrualOf(c.Coupon)
	added := caplet{Accrual: a, first: calendar.Before(a.Fixing), timing: calendar.Timing(valuation.Due(a.Pay, true))}
	if added.first >= added.timing.Reach && !added.timing.Unpaid() { // no date sees it between fixing and payment
		return
	}
	sign := 1.0
	if c.Floor {
		sign = -1
	}
	added.value = c.Coupon.Notional * p.market.Discount(a.Pay)
	added.slope = sign * p.market.Growth(index, a.Start, a.End)
	added.level = -sign * (1 + c.StrikeInterest)
	p.shared.Fixings.request(a.Fixing, sign*added.value*(a.End-a.Start)/2) // it is in the money about half the time
	p.all = append(p.all, added)
}

// Plan makes it a valuation.Planner.
func (p *Caplets) Plan(ctx context.Context) error {
	calendar := p.shared.Calendar
	pasts := make([]mc.RateMoments, len(calendar.Dates))
	for k, date := range calendar.Dates {
		pasts[k] = p.rates.Moments(0, date.Time)
	}
	for i := 0; i < len(p.all) && ctx.Err() == nil; i++ {
		c := &p.all[i]
		// exponent = length·(the factor at the fixing) + shift
		length, shift := fixedGrowth(c.Accrual, p.rates, p.rates.Moments(0, c.Fixing))
		fixing := p.shared.Fixings.factors[c.Fixing]
		c.exponent = blend{length*fixing.shift + shift, fixing.appendScaled(nil, length)}
		bondOn := func(date int) bond {
			duration := p.rates.Moments(calendar.Dates[date].Time, c.Pay).Duration
			return bond{duration, convexity(pasts[date], duration)}
		}
		for date := c.first; date < c.timing.Reach; date++ {
			c.running = append(c.running, bondOn(date))
		}
		for _, period := range calendar.Periods[c.timing.FirstPeriod:c.timing.EndPeriod] {
			c.unpaid = append(c.unpaid, bondOn(period.Open))
		}
	}
	return ctx.Err()
}

// AddTo makes it a valuation.Position.
func (p *Caplets) AddTo(l valuation.Ledger, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	amount, value := b.Scratch(), b.Scratch()
	for i := range p.all {
		c := &p.all[i]
		// amount = value·max(slope·exp(exponent) + level, 0)
		c.exponent.evaluate(amount, b)
		vec.Exp(amount, amount)
		vec.Ramp(amount, amount, c.slope, c.level, c.value)
		// value on a date += amount·bond
		for j, bond := range c.running {
			vec.MulExp(value, amount, b.RateFactor(l.Dates[c.first+j].Slot), -bond.duration, -bond.convexity)
			l.AddCurveDiscounted(c.first+j, value)
		}
		// unpaid += amount·bond·(the rates' level), as the margin period opens
		for j, bond := range c.unpaid {
			period := c.timing.FirstPeriod + j
			open := l.Dates[l.Periods[period].Open].Slot
			vec.MulExp(value, amount, b.RateFactor(open), -bond.duration, -bond.convexity)
			vec.MulAdd(l.Unpaid[period], value, b.RateLevel(open), l.Unpaid[period])
		}
	}
}

// Intrinsic returns what a caplet on an index pays if rates follow the curve.
func Intrinsic(m *scenario.Market, c claim.Caplet, index int) claim.Cash {
	gain := m.Growth(index, c.Coupon.Start, c.Coupon.End) - 1 - c.StrikeInterest
	if c.Floor {
		gain = -gain
	}
	return claim.Cash{Time: c.Coupon.PaidAt(), Amount: c.Coupon.Notional * math.Max(gain, 0), Settled: true}
}
