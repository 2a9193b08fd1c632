package scenario

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
)

// Market gives out a world's curves and observables, and notes when they need paths.
// It keeps the first error, and returns harmless values after it.
type Market struct {
	*requests
	currency int
}

// requests is what the views of a market in each currency share.
type requests struct {
	world     *World
	schedule  Schedule
	cancelled func() error

	todays []float64 // each currency's curve at time 0, once it is needed
	assets []int     // the parts asked for, in order, but for the base's rates
	prices int       // the number asked for
	err    error
}

// maxPrices limits what a job's trades ask of the market, over all dates.
const maxPrices = 25_000_000

// NewMarket returns a market that adds its dates to a schedule.
func NewMarket(ctx context.Context, world *World, schedule Schedule) *Market {
	return newMarket(world, schedule, ctx.Err)
}

func newMarket(world *World, schedule Schedule, cancelled func() error) *Market {
	shared := &requests{world: world, schedule: schedule, cancelled: cancelled}
	shared.todays = make([]float64, len(world.Currencies))
	return &Market{requests: shared}
}

// In returns the same market in a currency, and asks for that currency's parts.
func (m *Market) In(currency int) *Market {
	m.Use(m.world.Currencies[currency].foreignParts())
	if currency == m.currency {
		return m
	}
	return &Market{m.requests, currency}
}

// Currency returns the market's.
func (m *Market) Currency() *Currency { return &m.world.Currencies[m.currency] }

// Draft returns a market on the same world whose dates are not simulated.
func (m *Market) Draft() *Market { return newMarket(m.world, Schedule{}, m.cancelled) }

// World returns the curves and models.
func (m *Market) World() *World { return m.world }

// Check keeps an error, if it is the first.
func (m *Market) Check(err error) { m.err = cmp.Or(m.err, err) }

// Err returns why booking must stop, if it must.
func (m *Market) Err() error {
	m.Check(check.Within("the number of prices that the trades ask for, over all dates,", m.prices, 0, maxPrices))
	m.Check(m.cancelled())
	return m.err
}

// Assets returns the parts that have been asked for, in order. The base's rates need no asking.
func (m *Market) Assets() []int { return m.assets }

// Use adds to the assets that have been asked for.
func (m *Market) Use(parts []int) {
	for _, part := range parts {
		at, found := slices.BinarySearch(m.assets, part)
		if !found {
			m.assets = slices.Insert(m.assets, at, part)
		}
	}
}

// Forget starts afresh the list of the assets that have been asked for.
func (m *Market) Forget() { m.assets = nil }

// Times returns those that a draft market has been asked for, in order.
func (m *Market) Times() []float64 { return m.schedule.Fix() }

// Date makes a time one of the simulation's dates.
func (m *Market) Date(t float64) *Slot {
	err := check.Within("the time", t, 0, mc.MaxTime)
	if err != nil {
		m.Check(err)
		return new(Slot)
	}
	return m.schedule.Request(t)
}

// Forward returns an asset's part, and its forward price for a time, in its own currency.
func (m *Market) Forward(asset string, t float64) (part int, forward float64) {
	part, err := m.world.Asset(asset)
	if err != nil {
		m.Check(err)
		return 0, 1
	}
	m.Use([]int{part})
	m.Use(m.world.Currencies[m.world.Assets[part].Currency].foreignParts())
	return part, m.positive("forward", t, m.world.Assets[part].Forward.Forward(t))
}

// positive returns a value that was read from a curve. If that is not positive and finite, it reports it and returns 1.
func (m *Market) positive(name string, t, value float64) float64 {
	if value > 0 && check.IsFinite(value) {
		return value
	}
	m.Check(check.Positive(fmt.Sprintf("the %s at time %v", name, t), value))
	return 1
}

// Discount returns the curve's value today of 1 paid at time t.
func (m *Market) Discount(t float64) float64 {
	curve, today := m.Currency().Discount, &m.todays[m.currency]
	if *today == 0 {
		*today = m.positive("discount factor", 0, curve.Discount(0))
	}
	if !(t >= 0 && t <= mc.MaxTime) {
		return m.forwardDiscount(0, t) // which reports it
	}
	return m.positive("discount factor", t, curve.Discount(t)) / *today
}

// forwardDiscount returns the curve's value at one time of 1 paid at another.
func (m *Market) forwardDiscount(from, to float64) float64 {
	if !(from >= 0 && from <= to+SameTime && to <= mc.MaxTime) {
		const allowed = "from 0 to the maturity, which is at most 1,000"
		m.Check(check.Invalid("the time", fmt.Sprint(from, " for maturity ", to), allowed))
	}
	curve := m.Currency().Discount
	atEnd := m.positive("discount factor", to, curve.Discount(to))
	atStart := m.positive("discount factor", from, curve.Discount(from))
	return atEnd / atStart
}

// Growth returns what 1 grows to between two times, on today's curve of an index, or with NoIndex of the currency.
func (m *Market) Growth(index int, from, to float64) float64 {
	if index == NoIndex {
		return 1 / m.forwardDiscount(from, to)
	}
	const name = "discount factor of an index"
	curve := m.world.Indexes[index].Curve
	return m.positive(name, from, curve.Discount(from)) / m.positive(name, to, curve.Discount(to))
}

// Deflator returns the discount factor of each path for a time.
func (m *Market) Deflator(t float64) Deflator {
	d := Deflator{Curve: m.Discount(t)}
	if m.Currency().Rates != nil {
		d.slot, d.part = m.Date(t), m.Currency().RatesPart
	}
	return d
}
