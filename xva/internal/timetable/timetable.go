package timetable

import (
	"math"
	"slices"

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
			b.index = i
			books = append(books, b)
			horizon = max(horizon, b.horizon)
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
		peaks = highs
		edges = newDensity(books, horizon, cuts).strata(cuts, budget)
		guesses = nil
		var needsMore bool
		for _, b := range books {
			own := b.sample(edges)
			guesses = append(guesses, own...)
			table.Errors[b.index] = 0
			if complete { // every jump is a cut, so the strata are enough
				continue
			}
			table.Errors[b.index] = excessRoughness(own)
			// No guess knows a user's own flows, or the random part of a payment that makes a spike.
			const blindDoublings = 2
			isBlind := b.isOpaque || b.hasSpikes()
			if table.Errors[b.index] > 0 || isBlind && doublings < blindDoublings {
				needsMore = true
			}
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
	table.addStrata(place(guesses, edges), edges, peaks)
	return table
}

// excessRoughness returns the largest of some guesses' if that is too much, and otherwise 0.
func excessRoughness(guesses []sampled) (largest float64) {
	for _, g := range guesses {
		if g.roughness > acceptedRoughness {
			largest = max(largest, g.roughness)
		}
	}
	return largest
}

// addStrata appends each stratum's date. A peak at its end gets a date too, which stands for no defaults.
func (t *Timetable) addStrata(dates, edges, peaks []float64) {
	for k, date := range dates {
		end := edges[k+1]
		t.Times = append(t.Times, date)
		t.Ends = append(t.Ends, end)
		if slices.Contains(peaks, end) {
			t.Times = append(t.Times, end)
			t.Ends = append(t.Ends, end)
		}
	}
}

// splitHeavy cuts up the strata that hold much of some guess, such as those between two expiries that offset each
// other.
func splitHeavy(edges []float64, guesses []sampled, budget Budget, mostDates int) []float64 {
	const heavy = 3 // times a stratum's usual share
	largestShare := heavy / float64(budget.Strata)
	finer := []float64{edges[0]}
	for k := range len(edges) - 1 {
		width := edges[k+1] - edges[k]
		pieces := 1.0 // as many as the heaviest guess asks for, while their candidates stay apart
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
