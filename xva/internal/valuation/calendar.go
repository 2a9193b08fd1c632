package valuation

import (
	"slices"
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

// Period holds the valuation dates of one exposure date, as indexes. With no margin period, and a
// call on that date, they are all the same.
type Period struct {
	// Call is the last margin call that is met. The margin period runs from Open to Close.
	Call, Open, Close int
}

// Calendar is a netting set's dates.
type Calendar struct {
	Terms   Terms
	Dates   []Date   // from today on
	Periods []Period // one for each exposure date
	Calls   []int    // the dates of the margin calls, from today on
}

// NewCalendar returns the calendar of some exposure times, of which the first is 0.
func NewCalendar(m *scenario.Market, times []float64, terms Terms) *Calendar {
	// The times go on a schedule of their own first, which sorts them and merges those that are the same.
	own := scenario.Schedule{}
	var periods [][3]*scenario.Slot
	var calls []*scenario.Slot
	var previous float64
	for _, t := range times {
		call, open, closeOut := terms.Period(t)
		for _, earlier := range terms.earlierCalls(previous, call) {
			calls = append(calls, own.Request(earlier))
		}
		calls = append(calls, own.Request(call))
		previous = call
		periods = append(periods, [...]*scenario.Slot{own.Request(call), own.Request(open), own.Request(closeOut)})
	}

	c := &Calendar{Terms: terms}
	for _, t := range own.Fix() {
		c.Dates = append(c.Dates, NewDate(m, t))
	}
	for _, p := range periods {
		c.Periods = append(c.Periods, Period{p[0].Index, p[1].Index, p[2].Index})
	}
	for _, call := range calls {
		c.Calls = append(c.Calls, call.Index)
	}
	c.Calls = slices.Compact(c.Calls)
	return c
}

// KeepsUnpaid reports whether flows can fall due and stay owed.
func (c *Calendar) KeepsUnpaid() bool {
	return c.Terms.MarginPeriod > scenario.SameTime && !c.Terms.FlowsArePaid
}

// Lags reports whether exposure is the difference of values on two dates.
func (c *Calendar) Lags() bool {
	return c.Terms.MarginPeriod > scenario.SameTime || c.Terms.HasCalendar()
}

// ChangeMatters reports whether an exposure depends on the change of value from a date to the next.
func (c *Calendar) ChangeMatters(date int) bool {
	p := sort.Search(len(c.Periods), func(p int) bool { return c.Periods[p].Close > date })
	return p < len(c.Periods) && (c.Periods[p].Call <= date || c.Terms.Remembers)
}

// Due returns the last time at which a flow counts. A settled one stops just before its date.
func Due(time float64, settled bool) float64 {
	if settled {
		const lead = 3 * scenario.SameTime // clear of the times that count as its date
		return time - lead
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
	if !c.KeepsUnpaid() {
		return t
	}
	// It is unpaid if it counts when the period opens, and no longer when it closes.
	t.FirstPeriod = sort.Search(len(c.Periods), func(p int) bool { return c.Periods[p].Close >= t.Reach })
	t.EndPeriod = sort.Search(len(c.Periods), func(p int) bool { return c.Periods[p].Open >= t.Reach })
	t.EndPeriod = max(t.EndPeriod, t.FirstPeriod)
	return t
}

// Unpaid reports whether the flow falls due inside any margin period.
func (t Timing) Unpaid() bool { return t.FirstPeriod < t.EndPeriod }
