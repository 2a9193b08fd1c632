package booking

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/option"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// office is what all of a netting set's positions in one currency share.
type office struct {
	currency int
	market   *scenario.Market
	gaussian mc.GaussianRate
	shared   linear.Shared
}

// office returns that of a currency, and opens it if need be.
func (k *clerk) office(currency int) *office {
	if k.offices[currency] == nil {
		o := &office{currency: currency, market: k.market.In(currency), gaussian: k.models.gaussian[currency]}
		o.shared = linear.Shared{Calendar: k.Calendar, Settlements: k.settlements, Fixings: linear.NewFixings(o.gaussian)}
		if k.original != nil {
			o.shared.Fixings = k.original.office(currency).shared.Fixings
		}
		if currency != scenario.Base {
			o.shared.Calendar = k.Calendar.In(o.market)
		}
		k.offices[currency], k.fixings = o, append(k.fixings, o.shared.Fixings)
	}
	return k.offices[currency]
}

func (o *office) net(claims []claim.Claim) *linear.Net {
	net := linear.NewNet(o.market, o.gaussian)
	for _, c := range claims {
		net.Add(c)
	}
	return net
}

// inBase returns positions of the office's currency as the netting set sees them.
func (o *office) inBase(positions ...valuation.Position) []valuation.Position {
	if o.currency == scenario.Base || len(positions) == 0 {
		return positions
	}
	return []valuation.Position{valuation.Foreign{Currency: o.currency, Calendar: o.shared.Calendar, Positions: positions}}
}

// eventInBase does the same for an event, whose value then moves with the exchange rate too.
func (o *office) eventInBase(e valuation.Event) valuation.Event {
	if o.currency == scenario.Base {
		return e
	}
	const fxMove = linear.PriceMove / 2
	spot := o.market.Currency().Spot
	e.Value, e.Delta, e.Size = spot*e.Value, spot*(e.Delta+fxMove*e.Value), spot*(e.Size+fxMove*math.Abs(e.Value))
	return e
}

// branch nets a desk's claims in one currency.
type branch struct {
	intrinsic []claim.Cash // what caplets pay if rates follow the curve
	*office
	linear  *linear.Net
	caplets *linear.Caplets // nil if there are none
	events  []valuation.Event

	// European options, by factor, in the order in which they came.
	factors []option.Factor
	options map[option.Factor][]option.European
}

func newBranch(o *office) *branch {
	return &branch{office: o, linear: o.net(nil), options: map[option.Factor][]option.European{}}
}

// addOption adds one that has all but its Size. Its exposure ends at a time.
func (b *branch) addOption(factor option.Factor, o option.European, end float64) {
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
	b.events, b.options[factor] = append(b.events, event), append(b.options[factor], o)
}

// addCaplet adds one. The factor is that of the rates, or nil if they follow the curve.
func (b *branch) addCaplet(c claim.Caplet, factor option.Factor) {
	projection, _ := b.market.World().Projection(c.Coupon.Index, c.Coupon.Currency) // it has a currency
	if factor == nil {
		b.intrinsic = append(b.intrinsic, linear.Intrinsic(b.market, c, projection.Index))
		return
	}
	if b.caplets == nil {
		b.caplets = linear.NewCaplets(b.market, b.gaussian, b.shared)
	}
	b.caplets.Add(c, projection.Index)

	unit, fixing := c.Coupon, c.Coupon.FixedAt()
	unit.Notional = 1
	if c.Floor {
		unit.Notional = -1
	}
	strike := claim.Cash{Time: unit.PaidAt(), Amount: -unit.Notional * c.Strike}
	gain := factor.Gain(b.net([]claim.Claim{unit, strike}), fixing, option.Span*fixing)
	b.addOption(factor, option.European{Expiry: fixing, Weight: c.Coupon.Notional, Gain: gain, GoesOn: true}, unit.PaidAt())
}

// joinDeliveries values an asset's deliveries on the lattice of its options. A level that is a map of a kernel is no
// martingale, so that alone keeps put-call parity on every path.
func (b *branch) joinDeliveries(part int, factor option.Factor) {
	b.linear.TakeDeliveries(part, func(t, value float64) {
		b.addOption(factor, option.European{Expiry: t, Weight: value, Gain: option.OnLattice(factor, linear.Line{Slope: 1}, t)}, t)
	})
}

// close returns the branch's positions and events, in the base. It tells the clerk what they still need, and lists those that
// need lattices.
func (b *branch) close(k *clerk, solvables *[]option.Solvable) ([]valuation.Position, []valuation.Event) {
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
		positions, *solvables = append(positions, p), append(*solvables, p)
	}
	events = append(events, b.events...)
	for i, e := range events {
		events[i] = b.eventInBase(e)
	}
	return b.inBase(positions...), events
}
