package scenario

import (
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
)

// An Observable sets dst[i] to some quantity on path i of a block.
type Observable func(dst []float64, b *Block)

// Prepaid returns the value at time t of one unit of an asset delivered at maturity.
func (m *Market) Prepaid(asset string, t, maturity float64) Observable {
	m.prices++
	part, forward := m.Forward(asset, maturity)
	slot, scale := m.Date(t), forward*m.forwardDiscount(t, maturity)
	return func(dst []float64, b *Block) {
		vec.Affine(dst, b.Relative(part, slot), scale, 0)
	}
}

// Bond returns the value at time t of 1 paid at maturity.
func (m *Market) Bond(t, maturity float64) Observable {
	m.prices++
	price := m.forwardDiscount(t, maturity)
	if m.world.Rates == nil || maturity <= t+SameTime || m.err != nil {
		return func(dst []float64, _ *Block) { vec.Fill(dst, price) }
	}
	slot := m.Date(t)
	relative, err := m.world.Rates.Bond(t, maturity)
	m.Check(err)
	return func(dst []float64, b *Block) {
		b.rateState = b.AppendState(b.rateState[:0], b.sim.Rates, slot, 0)
		relative(dst, b.rateState)
		vec.Affine(dst, dst, price, 0)
	}
}

// Option returns the value at time t of a European option, or nil if it has no formula then.
func (m *Market) Option(asset string, t float64, option market.Option) Observable {
	part, forward := m.Forward(asset, option.Expiry)
	if t >= option.Expiry-SameTime {
		spot := m.Prepaid(asset, t, option.Expiry)
		return func(dst []float64, b *Block) {
			spot(dst, b)
			vec.Payoff(dst, dst, 1, option.Strike, option.Put)
		}
	}
	if m.world.Rates != nil || m.err != nil {
		return nil
	}
	valuer, ok := m.world.Assets[part].Process.(optionValuer)
	if !ok {
		return nil
	}
	m.prices++
	option.Strike /= forward
	value, err := valuer.OptionValue(t, option)
	m.Check(err)
	slot, scale := m.Date(t), forward*m.forwardDiscount(t, option.Expiry)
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
}

// Apply sets dst = B·x.
func (d Deflator) Apply(dst, x []float64, b *Block) {
	vec.Affine(dst, x, d.Curve, 0)
	if d.slot != nil {
		vec.Mul(dst, dst, b.Level(b.sim.Rates, d.slot))
	}
}

// Undo sets dst = x/B.
func (d Deflator) Undo(dst, x []float64, b *Block) {
	vec.Affine(dst, x, 1/d.Curve, 0)
	if d.slot != nil {
		vec.Div(dst, dst, b.Level(b.sim.Rates, d.slot))
	}
}

// Values returns B in scratch space.
func (d Deflator) Values(b *Block) []float64 {
	values := b.Scratch()
	vec.Fill(values, 1)
	d.Apply(values, values, b)
	return values
}
