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
	used  []int // the assets asked for, in order
	err   error

	cancelled   func() error
	observables int
}

// maxObservables limits what a job's trades ask of the market, over all dates.
const maxObservables = 25_000_000

// open reports whether booking may go on.
func (m *Market) open() bool {
	if m.observables > maxObservables {
		m.check(check.Within("the number of prices that the trades ask for, over all dates,", m.observables, 0, maxObservables))
	}
	m.check(m.cancelled())
	return m.err == nil
}

func (m *Market) check(err error) { m.err = cmp.Or(m.err, err) }

// asset returns an asset's index and its forward for a time.
func (m *Market) asset(name string, t float64) (index int, forward float64) {
	index, err := m.job.asset(name)
	if m.check(err); err != nil {
		return 0, 1
	}
	if at, found := slices.BinarySearch(m.used, index); !found {
		m.used = slices.Insert(m.used, at, index)
	}
	return index, m.curve("forward", m.job.Assets[index].Forward.Forward, t)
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
	if m.observables++; !(from >= 0 && from <= to+sameTime && to <= mc.MaxTime) {
		m.check(check.Invalid("the time", fmt.Sprint(from, " for maturity ", to), "from 0 to the maturity, which is at most 1,000"))
	}
	return m.curve("discount factor", m.job.Discount.Discount, to) / m.curve("discount factor", m.job.Discount.Discount, from)
}

func (m *Market) deflator(t float64) deflator {
	if m.job.Rates == nil {
		return deflator{curve: m.discount(0, t)}
	}
	return deflator{m.discount(0, t), m.date(t)}
}

// Spot returns an asset's price at time t.
func (m *Market) Spot(asset string, t float64) Observable { return m.Prepaid(asset, t, t) }

// Prepaid returns the value at time t of one unit of an asset delivered at maturity.
func (m *Market) Prepaid(asset string, t, maturity float64) Observable {
	index, forward := m.asset(asset, maturity)
	date, scale := m.date(t), forward*m.discount(t, maturity)
	return func(dst []float64, s *Scenario) {
		if vec.Affine(dst, s.level(index, *date), scale, 0); s.sim.rates >= 0 {
			vec.Div(dst, dst, s.level(s.sim.rates, *date))
		}
	}
}

// Bond returns the value at time t of 1 paid at maturity.
func (m *Market) Bond(t, maturity float64) Observable {
	price := m.discount(t, maturity)
	if m.job.Rates == nil || maturity <= t+sameTime || m.err != nil {
		return func(dst []float64, _ *Scenario) { vec.Fill(dst, price) }
	}
	date := m.date(t)
	relative, err := m.job.Rates.Bond(t, maturity)
	m.check(err)
	return func(dst []float64, s *Scenario) {
		first := len(s.rows)
		s.rows = s.appendState(s.rows, s.sim.rates, *date, 0)
		relative(dst, s.rows[first:])
		s.rows = s.rows[:first]
		vec.Affine(dst, dst, price, 0)
	}
}

// Option returns the value at time t of a European option on an asset, which at
// the expiry is its payoff. Before that it returns nil, unless the asset's
// process is an OptionValuer and rates follow the curve.
func (m *Market) Option(asset string, t float64, option market.Option) Observable {
	index, forward := m.asset(asset, option.Expiry)
	if t >= option.Expiry-sameTime {
		spot := m.Prepaid(asset, t, option.Expiry)
		return func(dst []float64, s *Scenario) {
			spot(dst, s)
			vec.Payoff(dst, dst, 1, option.Strike, option.Put)
		}
	}
	if m.job.Rates != nil || m.err != nil {
		return nil
	}
	valuer, ok := m.job.Assets[index].Process.(OptionValuer)
	if !ok {
		return nil
	}
	option.Strike /= forward
	value, err := valuer.OptionValue(t, option)
	m.check(err)
	date, scale := m.date(t), forward*m.discount(t, option.Expiry)
	return func(dst []float64, s *Scenario) {
		value(dst, s.level(index, *date))
		vec.Affine(dst, dst, scale, 0)
	}
}

// State returns a state variable of an asset's process at time t, such as Heston's
// variance. The observable panics if the process has no such variable.
func (m *Market) State(asset string, variable int, t float64) Observable {
	index, _ := m.asset(asset, t)
	date := m.date(t)
	return func(dst []float64, s *Scenario) {
		if err := check.Within("xva: the state variable", variable, 0, len(s.sim.parts[index].Initial)-1); err != nil {
			panic(err)
		}
		vec.Copy(dst, s.state(index, *date, variable))
	}
}
