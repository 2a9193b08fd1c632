package valuation

import (
	"sort"

	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Date is a valuation date.
type Date struct {
	Time float64
	Slot *scenario.Slot
	scenario.Deflator
}

// NewDate makes a time one of the simulation's dates.
func NewDate(m *scenario.Market, t float64) Date { return Date{t, m.Date(t), m.Deflator(t)} }

// Period runs from a default to its close-out, as indexes of valuation dates. With no
// margin period they are the same.
type Period struct{ Open, Close int }

// Calendar is a netting set's dates.
type Calendar struct {
	Dates   []Date   // from today on
	Periods []Period // one for each exposure date
}

// NewCalendar returns the calendar of some exposure times, of which the first is 0.
func NewCalendar(m *scenario.Market, times []float64, marginPeriod float64) *Calendar {
	c, own := new(Calendar), scenario.Schedule{}
	for _, t := range times {
		own.Request(t)
		own.Request(t + marginPeriod)
	}
	for _, t := range own.Fix() {
		c.Dates = append(c.Dates, NewDate(m, t))
	}
	for _, t := range times {
		c.Periods = append(c.Periods, Period{own[t].Index, own[t+marginPeriod].Index})
	}
	return c
}

// HasMarginPeriod reports whether close-out comes later than default.
func (c *Calendar) HasMarginPeriod() bool { return c.Periods[0].Open != c.Periods[0].Close }

// InMarginPeriod reports whether the time from a date to the next lies inside a margin period.
func (c *Calendar) InMarginPeriod(date int) bool {
	p := sort.Search(len(c.Periods), func(p int) bool { return c.Periods[p].Close > date })
	return p < len(c.Periods) && c.Periods[p].Open <= date
}

// Due returns the last time at which a flow counts. A settled one stops just before its date.
func Due(time float64, settled bool) float64 {
	if settled {
		return time - 3*scenario.SameTime
	}
	return time
}

// Reach returns the number of dates on which a flow that is due at a time counts.
func (c *Calendar) Reach(due float64) int {
	return sort.Search(len(c.Dates), func(k int) bool { return c.Dates[k].Time > due+scenario.SameTime })
}

// Before returns the number of dates that are earlier than a time, and not the same.
func (c *Calendar) Before(t float64) int {
	return sort.Search(len(c.Dates), func(k int) bool { return c.Dates[k].Time >= t-scenario.SameTime })
}

// Timing places a flow among the dates.
type Timing struct {
	// Reach is the number of dates on which it counts.
	Reach int
	// OnDate is true if it is paid on the last of those.
	OnDate bool
	// It falls due inside the periods from FirstPeriod up to EndPeriod, and is unpaid there.
	FirstPeriod, EndPeriod int
}

// Timing returns that of a flow that is due at a time.
func (c *Calendar) Timing(due float64) Timing {
	t := Timing{Reach: c.Reach(due)}
	t.OnDate = t.Reach > c.Before(due)
	// It is unpaid if it counts when the period opens, and no longer when it closes.
	t.FirstPeriod = sort.Search(len(c.Periods), func(p int) bool { return c.Periods[p].Close >= t.Reach })
	t.EndPeriod = sort.Search(len(c.Periods), func(p int) bool { return c.Periods[p].Open >= t.Reach })
	t.EndPeriod = max(t.EndPeriod, t.FirstPeriod)
	return t
}

// Unpaid reports whether the flow falls due inside any margin period.
func (t Timing) Unpaid() bool { return t.FirstPeriod < t.EndPeriod }
