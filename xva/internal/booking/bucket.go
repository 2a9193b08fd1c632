package booking

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/option"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// bucket nets a portfolio's claims in one currency.
type bucket struct {
	*currencyContext
	linear    *linear.Net
	intrinsic []claim.Cash    // what caplets pay if rates follow the curve
	caplets   *linear.Caplets // nil if there are none
	events    []valuation.Event

	// European options, by factor, in the order in which they came.
	factors []option.Factor
	options map[option.Factor][]option.European
}

func newBucket(cc *currencyContext) *bucket {
	return &bucket{currencyContext: cc, linear: cc.net(nil), options: map[option.Factor][]option.European{}}
}

// addOption adds one that has all but its Size. Its exposure ends at a time.
func (b *bucket) addOption(factor option.Factor, o option.European, end float64) {
	if o.Weight == 0 {
		return
	}
	if b.options[factor] == nil {
		b.factors = append(b.factors, factor)
	}
	o.Size = math.Abs(o.Weight) * option.Size(o.Gain)
	event := option.Event(factor, o.Expiry, o.Weight, o.Gain)
	if end > o.Expiry { // it stops moving at expiry, but what it pays is still random
		event.Delta /= 2
		b.events = append(b.events, valuation.Event{Time: o.Expiry, Delta: event.Delta, Size: event.Size / 2})
	}
	event.Time = end
	b.events = append(b.events, event)
	b.options[factor] = append(b.options[factor], o)
}

// addCaplet adds one. The factor is that of the rates, or nil if they follow the curve.
func (b *bucket) addCaplet(c claim.Caplet, factor option.Factor) {
	projection, _ := b.market.World().Projection(c.Coupon.Index, c.Coupon.Currency) // it has a currency
	if factor == nil {
		b.intrinsic = append(b.intrinsic, linear.Intrinsic(b.market, c, projection.Index))
		return
	}
	if b.caplets == nil {
		b.caplets = linear.NewCaplets(b.market, b.gaussian, b.shared)
	}
	b.caplets.Add(c, projection.Index)

	// Up to its fixing it is an option on a coupon of 1, less the strike.
	unit := c.Coupon
	fixing := c.Coupon.FixedAt()
	unit.Notional = 1
	if c.Floor {
		unit.Notional = -1
	}
	strike := claim.Cash{Time: unit.PaidAt(), Amount: -unit.Notional * c.StrikeInterest}
	gain := factor.Gain(b.net([]claim.Claim{unit, strike}), fixing, option.Span*fixing)
	european := option.European{Expiry: fixing, Weight: c.Coupon.Notional, Gain: gain, GoesOn: true}
	b.addOption(factor, european, unit.PaidAt())
}

// joinDeliveries values an asset's deliveries on the lattice of its options. A level that is a map of a kernel is no
// martingale, so that alone keeps put-call parity on every path.
func (b *bucket) joinDeliveries(part int, factor option.Factor) {
	b.linear.TakeDeliveries(part, func(t, value float64) {
		gain := option.OnLattice(factor, linear.Line{Slope: 1}, t)
		b.addOption(factor, option.European{Expiry: t, Weight: value, Gain: gain}, t)
	})
}

// close returns the bucket's positions and events, in the base. It tells the booker what they still need, and lists
// those that need lattices.
func (b *bucket) close(k *booker, solvables *[]option.Solvable) ([]valuation.Position, []valuation.Event) {
	for _, cash := range b.intrinsic {
		b.linear.Add(cash)
	}
	for _, factor := range b.factors {
		if option.IsMapped(factor) {
			b.joinDeliveries(slices.Index(k.models.assets, factor), factor)
		}
	}
	positions, events := b.linear.Positions(b.shared)
	if b.caplets != nil {
		positions = append(positions, b.caplets)
	}
	for _, p := range positions {
		if planner, ok := p.(valuation.Planner); ok {
			k.planners = append(k.planners, planner)
		}
	}
	for _, factor := range b.factors {
		p := option.NewEuropeans(factor, b.shared.Calendar, b.shared.Settlements, b.options[factor])
		positions = append(positions, p)
		*solvables = append(*solvables, p)
	}
	events = append(events, b.events...)
	for i, e := range events {
		events[i] = b.eventInBase(e)
	}
	return b.inBase(positions...), events
}
