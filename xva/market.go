package xva

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Market gives a trade its observables, and learns from that when to simulate.
// A bad request, such as for an unknown asset, fails the job with an error that
// names the trade. A Market is valid only during the call that receives it.
type Market struct {
	job   *Job
	dates schedule
	err   error
}

func (m *Market) check(err error) { m.err = cmp.Or(m.err, err) }

func (m *Market) asset(name string) Asset {
	i := slices.IndexFunc(m.job.Assets, func(a Asset) bool { return a.Name == name })
	if i < 0 {
		m.check(check.Invalid("the asset", fmt.Sprintf("%q", name), "the name of one of the job's Assets"))
	}
	return m.job.Assets[max(i, 0)]
}

func (m *Market) date(t float64) *int {
	m.check(check.Within("the time", t, 0, mc.MaxTime))
	return m.dates.request(t)
}

// curve returns a curve's value, which must be positive.
func (m *Market) curve(name string, at func(float64) float64, t float64) float64 {
	value := at(t)
	if !(value > 0 && check.IsFinite(value)) {
		m.check(check.Positive(fmt.Sprintf("the %s at time %v", name, t), value))
	}
	return value
}

func (m *Market) discount(from, to float64) float64 {
	if from > to+sameTime {
		m.check(check.Invalid("the maturity", to, fmt.Sprint("at least the time of observation, ", from)))
	}
	return m.curve("discount factor", m.job.Discount.Discount, to) / m.curve("discount factor", m.job.Discount.Discount, from)
}

// Spot returns an asset's price at time t.
func (m *Market) Spot(asset string, t float64) Observable { return m.Prepaid(asset, t, t) }

// Prepaid returns the value at time t of one unit of an asset delivered at maturity.
func (m *Market) Prepaid(asset string, t, maturity float64) Observable {
	date := m.date(t)
	scale := m.curve("forward", m.asset(asset).Forward.Forward, maturity) * m.discount(t, maturity)
	return func(dst []float64, s *Scenario) { vec.Affine(dst, s.paths.Level(*date), scale, 0) }
}

// Bond returns the value at time t of 1 paid at maturity.
func (m *Market) Bond(t, maturity float64) Observable {
	m.date(t)
	price := m.discount(t, maturity)
	return func(dst []float64, _ *Scenario) { vec.Fill(dst, price) }
}

// Option returns the value at time t of a European option on an asset, which at
// the expiry is its payoff. Before that it returns nil, unless the asset's
// process is an OptionValuer.
func (m *Market) Option(asset string, t float64, option market.Option) Observable {
	a, date := m.asset(asset), m.date(t)
	forward, discount := m.curve("forward", a.Forward.Forward, option.Expiry), m.discount(t, option.Expiry)
	if t >= option.Expiry-sameTime {
		sign := 1.0
		if option.Put {
			sign = -1
		}
		return func(dst []float64, s *Scenario) {
			vec.Ramp(dst, s.paths.Level(*date), sign*forward, -sign*option.Strike, 1)
		}
	}
	valuer, ok := a.Process.(OptionValuer)
	if !ok || m.err != nil {
		return nil
	}
	option.Strike /= forward
	value, err := valuer.OptionValue(t, option)
	m.check(err)
	return func(dst []float64, s *Scenario) {
		value(dst, s.paths.Level(*date))
		vec.Affine(dst, dst, forward*discount, 0)
	}
}
