package timetable

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/black"
)

// A guess is a function of the time of default that an exposure is roughly proportional to. It
// needs no model, so it can be had at every time, and shows where dates would miss something.
type guess func(t float64) float64

// guesses returns the set's, for the exposure of each side. They take the value for a normal
// variable, whose mean and slope are the sums over the flows that remain.
func (b *book) guesses() []guess {
	terms := b.Terms
	law := func(t float64) (mean, deviation float64) {
		call, open, closeOut := terms.Period(t)
		remaining := b.after(open)
		mean = b.values[remaining]
		variance := closeOut * b.varianceRate(remaining)
		if terms.IsSecured { // only what has happened since the last call is exposed
			settled := remaining
			if terms.FlowsArePaid {
				settled = b.after(closeOut)
			}
			mean = b.values[settled] - b.values[b.after(call)]
			variance = max(b.varianceAfter(call)-b.varianceAfter(closeOut), leastWidth*b.varianceRate(remaining))
		}
		return mean, math.Sqrt(variance)
	}
	side := func(sign float64) guess {
		return func(t float64) float64 {
			mean, deviation := law(t)
			// E[max(sign·value, 0)], by Bachelier's formula
			return max(sign*mean, 0) + black.NormalTimeValue(math.Abs(mean), deviation)
		}
	}
	return []guess{side(1), side(-1)}
}

// varianceRate returns that of the value in a year, while the events from one on remain.
func (b *book) varianceRate(first int) float64 {
	// Flows never hedge each other fully, or the guess would dip where the exposure does not.
	const unhedged = 0.1
	return b.deltas[first]*b.deltas[first] + unhedged*unhedged*b.squares[first]
}

// varianceAfter returns that of all the value's moves after a time.
func (b *book) varianceAfter(t float64) float64 {
	next := b.after(t)
	if next == len(b.Events) {
		return 0
	}
	return b.variances[next] + (b.Events[next].Time-t)*b.varianceRate(next)
}

// candidates is the number of times in a stratum at which a guess is sampled. Its date is one of
// them. The number is odd, so that one is the middle.
const candidates = 63

func candidate(edges []float64, stratum, i int) float64 {
	return edges[stratum] + (edges[stratum+1]-edges[stratum])*(float64(i)+0.5)/candidates
}

// sampled is a guess on some strata, as shares of its integral.
type sampled struct {
	// errors holds, by stratum and candidate, that of taking its value there for the stratum's.
	errors [][candidates]float64
	// roughness is the deviation of the whole error, were the dates drawn at random, less the part
	// that a straight line in each stratum explains.
	roughness float64
	integral  float64
	shares    []float64 // of that, by stratum
}

// sample returns the set's guesses on some strata. One side's may be a sliver of the other's, and its
// errors then count for less.
func (b *book) sample(edges []float64) []sampled {
	const sliver = 0.05
	var all []sampled
	var largest float64
	for _, g := range b.guesses() {
		s := b.sampleGuess(g, edges)
		all = append(all, s)
		largest = max(largest, s.integral)
	}
	if !(largest > 0) {
		return nil
	}
	// Turn amounts into shares, and the roughness from a variance into a deviation.
	for j := range all {
		s := &all[j]
		scale := max(s.integral, sliver*largest)
		s.roughness = math.Sqrt(s.roughness) / scale
		for k := range s.errors {
			s.shares[k] /= scale
			for i := range s.errors[k] {
				s.errors[k][i] /= scale
			}
		}
	}
	return all
}

// sampleGuess returns one guess, weighted by the defaults. Its amounts are not yet shares, and its roughness is a
// variance.
func (b *book) sampleGuess(g guess, edges []float64) (s sampled) {
	for k := 0; k+1 < len(edges) && edges[k] < b.horizon; k++ {
		var values [candidates]float64
		weight := b.mass(edges[k], edges[k+1])
		for i := range values {
			values[i] = weight * g(candidate(edges, k, i))
		}
		mean := stat.Mean(values[:], nil)

		// A least-squares line through the stratum explains tilt²/spread of the sum of squares.
		var squares, tilt, spread float64
		for i := range values {
			offset := float64(i - candidates/2)
			values[i] -= mean
			squares += values[i] * values[i]
			tilt += offset * values[i]
			spread += offset * offset
		}
		s.errors = append(s.errors, values)
		s.shares = append(s.shares, mean)
		s.integral += mean
		s.roughness += max(squares-tilt*tilt/spread, 0) / candidates
	}
	return s
}

// IsSmooth reports whether the trapezoid rule on some dates integrates well the guess of a set's
// positive exposure.
func IsSmooth(set Set, dates []float64) bool {
	b := newBook(set, dates[len(dates)-1])
	positive := b.guesses()[0]
	all := b.sample(dates)
	if all == nil || b.isOpaque {
		return false
	}
	var trapezoid float64
	for k := 1; k < len(dates); k++ {
		trapezoid += b.mass(dates[k-1], dates[k]) * (positive(dates[k-1]) + positive(dates[k])) / 2
	}
	return max(all[0].roughness, math.Abs(trapezoid/all[0].integral-1)) < acceptedRoughness
}
