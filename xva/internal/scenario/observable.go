package scenario

import (
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
)

// An Observable sets dst[i] to some quantity on path i of a block.
type Observable func(dst []float64, b *Block)

// Prepaid returns the value at time t of one unit of an asset delivered at maturity, in the asset's currency. That of a
// unit of a currency is in the base.
func (m *Market) Prepaid(asset string, t, maturity float64) Observable {
	u, err := m.world.Underlying(asset)
	m.Check(err)
	if u.Part == NoPart {
		return Product(m.FX(u.Currency, t), m.In(u.Currency).Bond(t, maturity))
	}
	m.prices++
	part, forward := m.Forward(asset, maturity)
	slot := m.Date(t)
	scale := forward * m.In(u.Currency).forwardDiscount(t, maturity)
	return func(dst []float64, b *Block) {
		vec.Affine(dst, b.Relative(part, slot), scale, 0)
	}
}

// FX returns the price at time t of a unit of a currency, in the base.
func (m *Market) FX(currency int, t float64) Observable {
	if currency == Base {
		return func(dst []float64, _ *Block) { vec.Fill(dst, 1) }
	}
	m.prices++
	foreign := m.In(currency)
	slot := m.Date(t)
	forward := foreign.Currency().Spot * foreign.Discount(t) / m.In(Base).Discount(t)
	part := foreign.Currency().FXPart
	return func(dst []float64, b *Block) { vec.Affine(dst, b.Relative(part, slot), forward, 0) }
}

// Product returns that of two observables.
func Product(first, second Observable) Observable {
	return func(dst []float64, b *Block) {
		first(dst, b)
		vec.Mul(dst, dst, b.Observe(second))
	}
}

// Quotient returns that of two observables.
func Quotient(first, second Observable) Observable {
	return func(dst []float64, b *Block) {
		first(dst, b)
		vec.Div(dst, dst, b.Observe(second))
	}
}

// Bond returns the value at time t of 1 paid at maturity, both in the market's currency.
func (m *Market) Bond(t, maturity float64) Observable { return m.Projected(NoIndex, t, maturity) }

// Projected is Bond on the curve of an index, which keeps its ratio to that of its currency.
func (m *Market) Projected(index int, t, maturity float64) Observable {
	m.prices++
	rates, part := m.Currency().Rates, m.Currency().RatesPart
	price := m.forwardDiscount(t, maturity)
	if index != NoIndex {
		price = 1 / m.Growth(index, t, maturity)
	}
	if rates == nil || maturity <= t+SameTime || m.err != nil {
		return func(dst []float64, _ *Block) { vec.Fill(dst, price) }
	}
	slot := m.Date(t)
	relative, err := rates.Bond(t, maturity)
	m.Check(err)
	return func(dst []float64, b *Block) {
		b.rateState = b.AppendState(b.rateState[:0], part, slot, 0)
		relative(dst, b.rateState)
		vec.Affine(dst, dst, price, 0)
	}
}

// Option returns the value at time t of a European option, in the currency of Prepaid, or nil if it has no formula
// then.
func (m *Market) Option(asset string, t float64, option market.Option) Observable {
	if t >= option.Expiry-SameTime {
		// At its expiry it is worth its payoff, under any model.
		spot := m.Prepaid(asset, t, option.Expiry)
		return func(dst []float64, b *Block) {
			spot(dst, b)
			vec.Payoff(dst, dst, 1, option.Strike, option.Put)
		}
	}
	u, err := m.world.Underlying(asset)
	m.Check(err)
	m = m.In(u.Currency)
	if u.Part == NoPart {
		return nil
	}
	// Before, the formula is the process's own. That is in units of the forward, and knows of no random rates.
	part, forward := m.Forward(asset, option.Expiry)
	valuer, ok := m.world.Assets[part].Process.(optionValuer)
	if !ok || m.Currency().Rates != nil || m.err != nil {
		return nil
	}
	m.prices++
	option.Strike /= forward
	value, err := valuer.OptionValue(t, option)
	m.Check(err)
	slot := m.Date(t)
	scale := forward * m.forwardDiscount(t, option.Expiry)
	return func(dst []float64, b *Block) {
		value(dst, b.Level(part, slot))
		vec.Affine(dst, dst, scale, 0)
	}
}

// State returns a state variable of an asset's process at time t.
func (m *Market) State(asset string, variable int, t float64) Observable {
	part, _ := m.Forward(asset, t)
	slot := m.Date(t)
	return func(dst []float64, b *Block) {
		err := check.Within("xva: the state variable", variable, 0, len(b.sim.Parts[part].Initial)-1)
		if err != nil {
			panic(err)
		}
		vec.Copy(dst, b.State(part, slot, variable))
	}
}

// Deflator is the discount factor B(0,t) of each path: the curve's, times the rates' level.
type Deflator struct {
	Curve float64
	slot  *Slot // nil if rates follow the curve
	part  int
}

// Apply sets dst = B·x.
func (d Deflator) Apply(dst, x []float64, b *Block) {
	vec.Affine(dst, x, d.Curve, 0)
	if d.slot != nil {
		vec.Mul(dst, dst, b.Level(d.part, d.slot))
	}
}

// Undo sets dst = x/B.
func (d Deflator) Undo(dst, x []float64, b *Block) {
	vec.Affine(dst, x, 1/d.Curve, 0)
	if d.slot != nil {
		vec.Div(dst, dst, b.Level(d.part, d.slot))
	}
}

// Values returns B in scratch space.
func (d Deflator) Values(b *Block) []float64 {
	values := b.Scratch()
	vec.Fill(values, 1)
	d.Apply(values, values, b)
	return values
}

// Observable returns B as one.
func (d Deflator) Observable() Observable {
	return func(dst []float64, b *Block) {
		vec.Fill(dst, 1)
		d.Apply(dst, dst, b)
	}
}
