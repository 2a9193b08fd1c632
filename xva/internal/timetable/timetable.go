package timetable

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Timetable is exposure dates, with the defaults that each stands for.
type Timetable struct {
	// Times increase from 0.
	Times []float64
	// Date k stands for the defaults after Ends[k−1], up to Ends[k]. Those may be none.
	Ends []float64
	// Errors holds, by set, about how far off its integral may be, if no more dates were to be had.
	// Otherwise it is zero.
	Errors []float64
}

// Given returns the timetable in which each date stands for the defaults up to it.
func Given(dates []float64) Timetable {
	if dates[0] > 0 {
		dates = slices.Concat([]float64{0}, dates)
	}
	return Timetable{Times: dates, Ends: dates}
}

// Set is what the choice needs of a netting set.
type Set struct {
	Events   []valuation.Event // in order
	Terms    valuation.Terms
	Survival func(t float64) float64
}

// Budget is the size of a timetable for one netting set.
type Budget struct {
	// Strata is their number if there are no breaks. With breaks, there are at most Most.
	Strata, Most int
}

// Usual integrates to about 0.1%. Rough is for telling whether an error passes 2%.
var (
	Usual = Budget{Strata: 90, Most: 150}
	Rough = Budget{Strata: 40, Most: 130}
)

// leastWidth keeps a stratum's date clear of its ends: half a minute, in years.
const leastWidth = 1e-6

// acceptedRoughness is the error that dates drawn at random within their strata may have. Placing
// them well removes most of it.
const acceptedRoughness = 0.007

// Choose returns a timetable up to the sets' last flow, or to a limit if that is earlier. It doubles the
// budget while an exposure is too rough for it, and as far as a number of dates.
func Choose(sets []Set, limit float64, budget Budget, mostDates int) Timetable {
	table := Timetable{Times: []float64{0}, Ends: []float64{0}, Errors: make([]float64, len(sets))}
	var books []*book
	var horizon float64
	for i, set := range sets {
		b := newBook(set, limit)
		if b.horizon > leastWidth {
			b.index, books, horizon = i, append(books, b), max(horizon, b.horizon)
		}
	}
	if len(books) == 0 {
		return table
	}
	// Sets share most of what makes dates good, so many start with only twice as many as one.
	scale := min(math.Sqrt(float64(len(books))), 2, float64(mostDates)/float64(budget.Most))
	budget = Budget{int(scale * float64(budget.Strata)), int(scale * float64(budget.Most))}

	var edges, peaks []float64
	var guesses []sampled
	for doublings := 0; ; doublings++ {
		cuts, highs, complete := chooseCuts(books, horizon, budget)
		edges, peaks, guesses = newDensity(books, horizon, cuts).strata(cuts, budget), highs, nil
		var needsMore bool
		for _, b := range books {
			own := b.sample(edges)
			guesses, table.Errors[b.index] = append(guesses, own...), 0
			for _, g := range own {
				if !complete && g.roughness > acceptedRoughness {
					table.Errors[b.index], needsMore = max(table.Errors[b.index], g.roughness), true
				}
			}
			// No guess knows a user's own flows, or the random part of a payment that makes a spike.
			const blindDoublings = 2
			needsMore = needsMore || !complete && (b.isOpaque || b.hasSpikes()) && doublings < blindDoublings
		}
		if !needsMore || 2*budget.Most > mostDates {
			break
		}
		budget = Budget{2 * budget.Strata, 2 * budget.Most}
	}
	finer := splitHeavy(edges, guesses, budget, mostDates-len(peaks))
	if len(finer) > len(edges) {
		edges, guesses = finer, nil
		for _, b := range books {
			guesses = append(guesses, b.sample(edges)...)
		}
	}
	for k, t := range place(guesses, edges) {
		end := edges[k+1]
		table.Times, table.Ends = append(table.Times, t), append(table.Ends, end)
		if slices.Contains(peaks, end) {
			table.Times, table.Ends = append(table.Times, end), append(table.Ends, end)
		}
	}
	return table
}

// splitHeavy cuts up the strata that hold much of some guess, such as those between two expiries that offset each other.
func splitHeavy(edges []float64, guesses []sampled, budget Budget, mostDates int) []float64 {
	const heavy = 3 // times a stratum's usual share
	largestShare := heavy / float64(budget.Strata)
	finer := []float64{edges[0]}
	for k := range len(edges) - 1 {
		width, pieces := edges[k+1]-edges[k], 1.0
		for _, g := range guesses {
			if k < len(g.shares) {
				pieces = max(pieces, math.Floor(min(g.shares[k]/largestShare+1, width/leastWidth/candidates)))
			}
		}
		for i := 1.0; i < pieces; i++ {
			finer = append(finer, edges[k]+width*i/pieces)
		}
		finer = append(finer, edges[k+1])
	}
	if len(finer) > mostDates {
		return edges
	}
	return finer
}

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
		b.values[i], b.risk[i] = b.values[i+1]+e.Value, b.risk[i+1]+e.Size
		b.deltas[i], b.squares[i] = b.deltas[i+1]+e.Delta, b.squares[i+1]+e.Delta*e.Delta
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

// A cut is a time of default at which a set's exposure is not smooth.
type cut struct {
	time  float64
	share float64 // of its set's risk
	isEnd bool    // a flow counts there for the last time
}

// cuts returns all of the set's. Where a flow that stays owed enters the margin period, exposure
// has only a kink, which matters less.
func (b *book) cuts() (jumps, kinks []cut) {
	terms := b.Terms
	for _, e := range b.Events {
		share, end := e.Size/b.risk[0], e.Time+terms.Lag()
		jumps = append(jumps, cut{end, share, true})
		enters := cut{time: end - terms.MarginPeriod, share: share}
		if terms.MarginPeriod > 0 && terms.FlowsArePaid {
			jumps = append(jumps, enters)
		} else if terms.MarginPeriod > 0 {
			kinks = append(kinks, enters)
		}
		if terms.HasCalendar() { // the margin catches up with a payment at the next call
			jumps = append(jumps, cut{time: terms.NextCall(e.Time) + terms.Lag(), share: share})
		}
	}
	for i := 1.0; b.Terms.HasCalendar() && i*b.Terms.CallPeriod < b.horizon; i++ {
		jumps = append(jumps, cut{time: i*b.Terms.CallPeriod + b.Terms.Lag(), share: b.Terms.CallPeriod / b.horizon})
	}
	return append(jumps, cut{b.horizon, math.Inf(1), true}), kinks
}

// chooseCuts returns the times at which strata must end, from 0 to the horizon. Peaks are the few
// of them where exposure may be at its highest, which get dates of their own. It also reports
// whether every jump is a cut.
func chooseCuts(books []*book, horizon float64, budget Budget) (times, peaks []float64, complete bool) {
	const (
		mostPeaks = 6
		// With too many cuts for all, those under this share of the risk are left to average out.
		leastShare = 0.02
	)
	var jumps, kinks []cut
	for _, b := range books {
		own, soft := b.cuts()
		jumps, kinks = append(jumps, own...), append(kinks, soft...)
	}
	jumps = distinct(jumps, horizon)
	all := distinct(append(kinks, jumps...), horizon)
	chosen := all
	if len(chosen) > budget.Most/2 {
		chosen = jumps
	}
	byShare := func(a, b cut) int { return cmp.Compare(b.share, a.share) }
	complete = len(chosen) <= budget.Most-mostPeaks
	if !complete {
		chosen = slices.DeleteFunc(all, func(c cut) bool { return c.share < leastShare })
		slices.SortStableFunc(chosen, byShare)
		chosen = chosen[:min(len(chosen), budget.Most/2)]
	}
	slices.SortStableFunc(chosen, byShare)
	times = []float64{0, horizon}
	for _, c := range chosen {
		times = append(times, c.time)
		if c.isEnd && c.share >= leastShare && len(peaks) < mostPeaks {
			peaks = append(peaks, c.time)
		}
	}
	slices.Sort(times)
	return slices.Compact(times), append(peaks, horizon), complete
}

// distinct returns the cuts up to a horizon, in order, with those at one time merged into the last.
func distinct(cuts []cut, horizon float64) (merged []cut) {
	slices.SortFunc(cuts, func(a, b cut) int { return cmp.Compare(b.time, a.time) })
	for _, c := range cuts {
		if c.time > horizon || c.time < leastWidth {
			continue
		}
		if n := len(merged); n > 0 && c.time > merged[n-1].time-leastWidth {
			merged[n-1].share += c.share
			merged[n-1].isEnd = merged[n-1].isEnd || c.isEnd
		} else {
			merged = append(merged, c)
		}
	}
	slices.Reverse(merged)
	return merged
}
