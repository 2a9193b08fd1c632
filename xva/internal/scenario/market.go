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
	world     *World
	schedule  Schedule
	cancelled func() error

	today  float64 // the curve at time 0, once it is needed
	assets []int   // those asked for, in order
	prices int     // the number asked for
	err    error
}

// maxPrices limits what a job's trades ask of the market, over all dates.
const maxPrices = 25_000_000

// NewMarket returns a market that adds its dates to a schedule.
func NewMarket(ctx context.Context, world *World, schedule Schedule) *Market {
	return &Market{world: world, schedule: schedule, cancelled: ctx.Err}
}

// Draft returns a market on the same world whose dates are not simulated.
func (m *Market) Draft() *Market {
	return &Market{world: m.world, schedule: Schedule{}, cancelled: m.cancelled}
}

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

// Assets returns the parts of the assets that have been asked for, in order.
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

// Forward returns an asset's part, and its forward price for a time.
func (m *Market) Forward(asset string, t float64) (part int, forward float64) {
	part, err := m.world.Asset(asset)
	if err != nil {
		m.Check(err)
		return 0, 1
	}
	m.Use([]int{part})
	return part, m.positive("forward", t, m.world.Assets[part].Forward.Forward(t))
}

func (m *Market) positive(name string, t, value float64) float64 {
	if value > 0 && check.IsFinite(value) {
		return value
	}
	m.Check(check.Positive(fmt.Sprintf("the %s at time %v", name, t), value))
	return 1
}

// Discount returns the curve's value today of 1 paid at time t.
func (m *Market) Discount(t float64) float64 {
	if m.today == 0 {
		m.today = m.positive("discount factor", 0, m.world.Discount.Discount(0))
	}
	if !(t >= 0 && t <= mc.MaxTime) {
		return m.forwardDiscount(0, t) // which reports it
	}
	return m.positive("discount factor", t, m.world.Discount.Discount(t)) / m.today
}

// forwardDiscount returns the curve's value at one time of 1 paid at another.
func (m *Market) forwardDiscount(from, to float64) float64 {
	if !(from >= 0 && from <= to+SameTime && to <= mc.MaxTime) {
		const allowed = "from 0 to the maturity, which is at most 1,000"
		m.Check(check.Invalid("the time", fmt.Sprint(from, " for maturity ", to), allowed))
	}
	curve := m.world.Discount
	return m.positive("discount factor", to, curve.Discount(to)) / m.positive("discount factor", from, curve.Discount(from))
}

// Deflator returns the discount factor of each path for a time.
func (m *Market) Deflator(t float64) Deflator {
	d := Deflator{Curve: m.Discount(t)}
	if m.world.Rates != nil {
		d.slot = m.Date(t)
	}
	return d
}
