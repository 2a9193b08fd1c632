package timetable

import "math"

// place returns a date in each stratum. Each in turn is the one that best cancels the errors that the
// dates so far have made in the integrals of the guesses, and of time itself.
func place(guesses []sampled, edges []float64) (dates []float64) {
	// A date that is a whole width from its middle costs as much as this error in a guess, over the
	// number of strata.
	const offCentre = 0.1
	strata := len(edges) - 1
	soFar := make([]float64, len(guesses)) // the error in each guess's integral
	var drift float64                      // the sum of the dates' distances from their middles
	for k := range strata {
		offset := func(i int) float64 { return offCentre / float64(strata) * float64(i-candidates/2) / candidates }
		best, least := candidates/2, math.Inf(1)
		for i := range candidates {
			// cost = the sum of the squares of all the errors, were this candidate taken
			cost := (drift + offset(i)) * (drift + offset(i))
			for j, g := range guesses {
				if k < len(g.errors) {
					cost += (soFar[j] + g.errors[k][i]) * (soFar[j] + g.errors[k][i])
				}
			}
			if cost < least {
				best, least = i, cost
			}
		}
		drift += offset(best)
		for j, g := range guesses {
			if k < len(g.errors) {
				soFar[j] += g.errors[k][best]
			}
		}
		dates = append(dates, candidate(edges, k, best))
	}
	return dates
}
