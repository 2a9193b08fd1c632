package cev

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
)

// Model is the CEV model. As a process, its level is F/Forward.
type Model struct {
	Forward float64 // F today
	Sigma   float64 // vol·Forward^(1 − Beta), for a local volatility at the forward of at most 100
	Beta    float64 // from 0 to 1
	Scheme  Scheme
}

// Validate reports what is wrong with the parameters, if anything.
func (m Model) Validate() error {
	return cmp.Or(
		check.Within("cev: Beta", m.Beta, 0, 1),
		check.Within("cev: Forward", m.Forward, 1e-100, 1e100),
		check.NonNegative("cev: Sigma", m.Sigma),
		check.Within("cev: Sigma·Forward^(Beta − 1)", m.vol(), 0, 100),
	)
}

// vol is the local volatility at the forward.
func (m Model) vol() float64 { return m.Sigma * math.Pow(m.Forward, m.Beta-1) }

// At returns the law of the forward at time t.
func (m Model) At(t float64) Law { return Law{m, t} }

// Smile makes the model a market.Surface.
func (m Model) Smile(t float64) (market.Smile, error) {
	if err := m.At(t).Validate(); err != nil {
		return nil, err
	}
	return Model{Forward: 1, Sigma: m.vol(), Beta: m.Beta}.At(t), nil
}

func (m Model) timeValue(o market.Option) (float64, error) {
	law := m.At(o.Expiry)
	if err := cmp.Or(law.Validate(), check.NonNegative("cev: Strike", o.Strike)); err != nil {
		return 0, err
	}
	return law.timeValue(o.Strike), nil
}

// Price returns the undiscounted price of a European option.
func (m Model) Price(o market.Option) (float64, error) {
	value, err := m.timeValue(o)
	if err != nil {
		return 0, err
	}
	return o.Intrinsic(m.Forward) + value, nil
}

// BlackVol returns the Black volatility of an option's exact price.
func (m Model) BlackVol(o market.Option) (float64, error) {
	value, err := m.timeValue(o)
	if err != nil {
		return 0, err
	}
	if value == 0 && m.Sigma > 0 && o.Expiry > 0 {
		return 0, check.Invalid("cev: Strike", o.Strike,
			"near enough the forward that its time value does not underflow")
	}
	o.Put = o.Strike < m.Forward // out of the money, so that the time value is the price
	return o.BlackVol(m.Forward, value)
}

// HaganWoodward returns their expansion of the Black volatility, which is good
// near the money while little mass is absorbed.
func (m Model) HaganWoodward(o market.Option) (float64, error) {
	if err := cmp.Or(m.At(o.Expiry).Validate(), check.Positive("cev: Strike", o.Strike)); err != nil {
		return 0, err
	}
	b := 1 - m.Beta
	middle := (m.Forward + o.Strike) / 2
	local := m.Sigma / math.Pow(middle, b)
	distance := (m.Forward - o.Strike) / middle
	return local * (1 + b*((2+m.Beta)*distance*distance+b*local*local*o.Expiry)/24), nil
}
