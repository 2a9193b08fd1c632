package timetable

import "math"

// place returns a date in each stratum. Each in turn is the one that best cancels the errors that the
// dates so far have made in the integrals of the guesses, and of time itself.
func place(guesses []sampled, edges []float64) (dates []float64) {
	// A date that is a whole width from its middle costs as much as this error in a guess, over the
	// number of strata.
	const offCentre = 0.1
	strata := len(edges) - 1
	errors := make([]float64, len(guesses))
	var drift float64 // the sum of the dates' distances from their middles
	for k := range strata {
		offset := func(i int) float64 { return offCentre / float64(strata) * float64(i-candidates/2) / candidates }
		best, least := candidates/2, math.Inf(1)
		for i := range candidates {
			cost := (drift + offset(i)) * (drift + offset(i))
			for j, g := range guesses {
				if k < len(g.gaps) {
					cost += (errors[j] + g.gaps[k][i]) * (errors[j] + g.gaps[k][i])
				}
			}
			if cost < least {
				best, least = i, cost
			}
		}
		drift += offset(best)
		for j, g := range guesses {
			if k < len(g.gaps) {
				errors[j] += g.gaps[k][best]
			}
		}
		dates = append(dates, candidate(edges, k, best))
	}
	return dates
}
