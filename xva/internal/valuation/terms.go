package valuation

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Day is a calendar day, in years.
const Day = 1.0 / 365

// Terms are the parts of a collateral agreement that decide when a netting set is valued.
type Terms struct {
	MarginPeriod float64
	// EndsAtDefault puts the margin period before the exposure date, and not after it.
	EndsAtDefault bool
	// FlowsArePaid lets flows inside the margin period settle. Otherwise they stay owed.
	FlowsArePaid bool
	// CallPeriod is the time between margin calls. Zero means one call for each exposure date.
	CallPeriod float64
	// Remembers is true if the balance depends on earlier calls, as under a minimum transfer.
	Remembers bool
	// Ratchets is true if one side's minimum transfer is far under the other's.
	Ratchets bool
	// IsSecured is true if margin is called from the first unit of value.
	IsSecured bool
}

// Lag returns the time from the opening of a margin period to its exposure date.
func (t Terms) Lag() float64 {
	if t.EndsAtDefault {
		return t.MarginPeriod
	}
	return 0
}

// HasCalendar reports whether calls are on fixed days. Time is counted in days, so with a call on
// every one, the last is made as the margin period opens.
func (t Terms) HasCalendar() bool {
	const daily = 1.01 * Day // with room for other counts of the days in a year
	return t.CallPeriod > daily
}

// Period returns, for an exposure date, the time of the last margin call that is met, and the
// start and the end of the margin period.
func (t Terms) Period(date float64) (call, open, closeOut float64) {
	open, closeOut = date, date+t.MarginPeriod
	if t.EndsAtDefault {
		open, closeOut = max(date-t.MarginPeriod, 0), date
	}
	if !t.HasCalendar() {
		return open, open, closeOut
	}
	lastCall := math.Floor((open+scenario.SameTime)/t.CallPeriod) * t.CallPeriod
	return min(lastCall, open), open, closeOut
}

// NextCall returns the time of the first margin call that comes after a flow.
func (t Terms) NextCall(flow float64) float64 {
	if !t.HasCalendar() {
		return flow
	}
	return (math.Floor((flow+scenario.SameTime)/t.CallPeriod) + 1) * t.CallPeriod
}

// earlierCalls returns the calls to simulate between two that matter, in order.
//
// A balance under a minimum transfer soon forgets its past. So the calls that lead up to one are
// simulated ever further apart: 1, 2, 3, 5, 8 and so on periods before it. A ratchet instead
// remembers the furthest that the value went, which only every call can tell.
func (t Terms) earlierCalls(previous, call float64) (calls []float64) {
	if !t.Remembers || t.CallPeriod == 0 {
		return nil
	}
	longest := math.Inf(1) // step, in periods
	if t.Ratchets {
		const callsAtEach = 3000 // length of step, which keeps a long job's dates within the limit
		longest = math.Ceil(call / t.CallPeriod / callsAtEach)
	}
	back, step := 1.0, 1.0 // in periods
	for call-(back+0.5)*t.CallPeriod > previous {
		calls = append(calls, call-back*t.CallPeriod)
		back, step = back+step, min(back, longest) // Fibonacci's numbers, until the step is the longest
	}
	slices.Reverse(calls)
	return calls
}
