package option

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Vanilla is a call or a put on a pair's price over its forward.
type Vanilla struct {
	Expiry, Strike float64
	// Weight is today's value, in the base, of the forward price times the quantity.
	Weight float64
	Put    bool
}

// Event returns the option's, at a usual volatility.
func (v Vanilla) Event() valuation.Event {
	deviation := max(linear.PriceMove*math.Sqrt(v.Expiry), math.SmallestNonzeroFloat32)
	sign := 1.0
	if v.Put {
		sign = -1
	}
	value := v.Weight * (max(sign*(1-v.Strike), 0) + black.TimeValue(1, v.Strike, deviation))
	slope := sign * v.Weight * linear.PriceMove
	delta := slope * special.NormalCDF(-sign*math.Log(v.Strike)/deviation)
	return valuation.Event{Time: v.Expiry, Value: value, Delta: delta, Size: math.Abs(value) + math.Abs(slope)/2}
}

// Exchange is the options on one pair. Each is worth Black's formula on the forward price for its expiry, which the
// rates make different for each. So those of neighbouring expiries are shared between two forward prices, and netted
// there.
type Exchange struct {
	pair     *Pair
	calendar *valuation.Calendar
	options  []Vanilla // in the order of their expiries
	settled  []settledVanilla

	today   float64
	pillars [][]pillar // by date
}

type settledVanilla struct {
	Vanilla
	*valuation.Settlement
}

// NewExchange returns the position of some options. It reorders them.
func NewExchange(pair *Pair, c *valuation.Calendar, settlements *valuation.Settlements, options []Vanilla) *Exchange {
	slices.SortStableFunc(options, func(a, b Vanilla) int { return cmp.Compare(a.Expiry, b.Expiry) })
	p := &Exchange{pair: pair, calendar: c, options: options}
	for _, o := range options {
		s := settlements.Request(o.Expiry, o.Weight)
		if s != nil {
			p.settled = append(p.settled, settledVanilla{o, s})
		}
	}
	return p
}

// Plan makes it a valuation.Planner.
func (p *Exchange) Plan(ctx context.Context) error {
	dates := p.calendar.Dates[:p.calendar.Before(p.options[len(p.options)-1].Expiry)]
	if len(dates) == 0 {
		return nil
	}
	ladder := newLadder(p.pair, p.options)
	whole := ladder.deviations(0, 0)
	// Today each price is at its forward, which is 1.
	for i, o := range p.options {
		if o.Expiry > scenario.SameTime {
			var price [1]float64
			unexpired{o, whole[i]}.addTo(price[:], []float64{1}, make([]float64, 1))
			p.today += price[0]
		}
	}
	p.pillars = make([][]pillar, len(dates))
	for k := 1; k < len(dates) && ctx.Err() == nil; k++ {
		p.pillars[k] = ladder.pillars(dates[k].Time, whole)
	}
	return ctx.Err()
}

// AddTo makes it a position.
func (p *Exchange) AddTo(l valuation.Ledger, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	vec.Affine(l.Value[0], l.Value[0], 1, p.today/l.Dates[0].Curve)
	mark := b.Arena().Mark()
	for k := 1; k < len(p.pillars); k++ {
		l.AddCurveDiscounted(k, p.value(p.pillars[k], l.Dates[k].Slot, b))
		b.Arena().Release(mark)
	}
	for _, o := range p.settled {
		// amount = weight·payoff(the price over its forward)·unit
		amount, unit := p.pair.spot(b, o.Slot)
		vec.Payoff(amount, amount, 1, o.Strike, o.Put)
		vec.Affine(amount, amount, o.Weight, 0)
		if unit != nil {
			vec.Mul(amount, amount, unit)
		}
		l.Pay(*o.Settlement, amount, b)
		if unit != nil && o.Unpaid() {
			p.carry(l, o.Settlement, amount, b)
		}
		b.Arena().Release(mark)
	}
}

// carry keeps a discounted payoff in its foreign currency while it stays owed.
func (p *Exchange) carry(l valuation.Ledger, s *valuation.Settlement, amount []float64, b *scenario.Block) {
	fx, change := b.Simulation().Currencies[p.pair.currency].FXPart, b.Scratch()
	for period := s.FirstPeriod; period < s.EndPeriod; period++ {
		// change = amount·(level at the close-out/level at expiry − 1)
		vec.Div(change, b.Level(fx, l.Dates[l.Periods[period].Close].Slot), b.Level(fx, s.Slot))
		vec.Affine(change, change, 1, -1)
		vec.MulAdd(l.Unpaid[period], change, amount, l.Unpaid[period])
	}
}

// value returns Σ unit·bond·options(log forward) over some pillars, curve-discounted, in scratch space.
func (p *Exchange) value(pillars []pillar, date *scenario.Slot, b *scenario.Block) []float64 {
	logSpot, unit := p.pair.spot(b, date)
	vec.Log(logSpot, logSpot)
	total, logForward, value := b.Filled(0), b.Scratch(), b.Scratch()
	for i := range pillars {
		// log forward = log spot + Σ power·log bond
		vec.Copy(logForward, logSpot)
		for j, side := range p.pair.bonds {
			bond := pillars[i].bonds[j]
			vec.AddScaled(logForward, logForward, b.State(side.part, date, 1), -side.power*bond.duration)
			vec.Affine(logForward, logForward, 1, -side.power*bond.convexity)
		}
		pillars[i].evaluate(value, logForward, b.Arena())
		for j, side := range p.pair.bonds {
			if side.power < 0 { // the bond of the payment's currency discounts the value
				bond := pillars[i].bonds[j]
				vec.MulExp(value, value, b.State(side.part, date, 1), -bond.duration, -bond.convexity)
			}
		}
		vec.AddScaled(total, total, value, 1)
	}
	if unit != nil {
		vec.Mul(total, total, unit)
	}
	return total
}
