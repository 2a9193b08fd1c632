package timetable

import (
	"slices"
	"sort"
)

// book is a set with its flows summed from the end.
type book struct {
	Set
	index    int
	horizon  float64 // the last time at which a default matters
	isOpaque bool    // some flow is
	// Sums over the events from each on: of their values, sizes and deltas, and of the deltas' squares.
	values, risk, deltas, squares []float64
	// variances holds that of the value from each event to the last.
	variances []float64
}

func newBook(set Set, limit float64) *book {
	n := len(set.Events)
	b := &book{Set: set}
	for _, sums := range []*[]float64{&b.values, &b.risk, &b.deltas, &b.squares, &b.variances} {
		*sums = make([]float64, n+1)
	}
	for i, e := range slices.Backward(set.Events) {
		b.values[i] = b.values[i+1] + e.Value
		b.risk[i] = b.risk[i+1] + e.Size
		b.deltas[i] = b.deltas[i+1] + e.Delta
		b.squares[i] = b.squares[i+1] + e.Delta*e.Delta
		if i+1 < n {
			b.variances[i] = b.variances[i+1] + (set.Events[i+1].Time-e.Time)*b.varianceRate(i+1)
		}
		b.isOpaque = b.isOpaque || e.IsOpaque
	}
	if n > 0 {
		b.horizon = min(set.Terms.NextCall(set.Events[n-1].Time)+set.Terms.Lag(), limit)
	}
	return b
}

// hasSpikes reports whether a payment leaves the margin out of step for a while.
func (b *book) hasSpikes() bool {
	return b.Terms.HasCalendar() || b.Terms.FlowsArePaid && b.Terms.MarginPeriod > 0
}

// after returns the index of the first event after a time.
func (b *book) after(t float64) int {
	return sort.Search(len(b.Events), func(i int) bool { return b.Events[i].Time > t })
}

// mass returns the weight of the defaults in a period. With no hazard, funding still needs dates.
func (b *book) mass(from, to float64) float64 {
	const leastHazard = 1e-6
	defaults := b.Survival(from) - b.Survival(to)
	if !(defaults > 0) { // a bad curve is refused later
		defaults = 0
	}
	return defaults + leastHazard*(to-from)
}
