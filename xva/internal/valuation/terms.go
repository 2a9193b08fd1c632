package valuation

import (
	"cmp"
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
func (t Terms) HasCalendar() bool { return t.CallPeriod > 1.01*Day }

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
	return min(math.Floor((open+scenario.SameTime)/t.CallPeriod)*t.CallPeriod, open), open, closeOut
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
	for back, step := 1.0, 1.0; call-(back+0.5)*t.CallPeriod > previous; back, step = back+step, min(back, longest) {
		calls = append(calls, call-back*t.CallPeriod)
	}
	slices.Reverse(calls)
	return calls
}

// Event is a time at which a netting set's exposure may jump.
type Event struct {
	Time float64
	// Value is today's value of what is paid, as far as that is known without a model.
	Value float64
	// Delta is about how far that value moves in a year, with the sign of its slope in the market.
	Delta float64
	// Size is about how much exposure may jump by.
	Size float64
	// IsOpaque marks a flow of a size that is not known.
	IsOpaque bool
}

// MergeEvents sorts events, and merges those at one time. An unknown size becomes the largest.
func MergeEvents(events []Event) (merged []Event) {
	largest := math.SmallestNonzeroFloat32
	for _, e := range events {
		largest = max(largest, e.Size)
	}
	slices.SortFunc(events, func(a, b Event) int { return cmp.Compare(a.Time, b.Time) })
	merged = events[:0]
	for _, e := range events {
		if e.IsOpaque {
			e.Size = largest
		}
		e.Size = max(e.Size, math.SmallestNonzeroFloat32)
		if n := len(merged); n > 0 && e.Time < merged[n-1].Time+scenario.SameTime {
			last := &merged[n-1]
			// Values that offset each other make no jump.
			offset := math.Abs(last.Value) + math.Abs(e.Value) - math.Abs(last.Value+e.Value)
			last.Delta += e.Delta
			last.IsOpaque = last.IsOpaque || e.IsOpaque
			last.Value, last.Size = last.Value+e.Value, max(last.Size+e.Size-offset, math.SmallestNonzeroFloat32)
		} else {
			merged = append(merged, e)
		}
	}
	return merged
}

// Unreachable returns a change of value that some events cannot make, which may be infinite.
func Unreachable(events []Event) (bound float64) {
	const times = 1e4 // their sizes
	for _, e := range events {
		if e.IsOpaque {
			return math.Inf(1)
		}
		bound += times * e.Size
	}
	return bound
}
