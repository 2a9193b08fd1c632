package timetable

import (
	"math"
	"slices"
	"sort"
)

// density says where strata should be narrow. It is piecewise constant.
type density struct {
	times, cumulative []float64 // the second goes from 0 to 1
}

// newDensity gives each set an equal part. Half of that is even in the root of time, as exposure
// grows. The other half follows the defaults, times the risk that is still outstanding.
func newDensity(books []*book, horizon float64, cuts []float64) density {
	const points = 400

	// It is tabulated at the cuts, and at points that are even in the root of time.
	d := density{times: slices.Clone(cuts)}
	for i := 1.0; i < points; i++ {
		d.times = append(d.times, horizon*(i/points)*(i/points))
	}
	slices.Sort(d.times)
	d.times = slices.Compact(d.times)
	d.cumulative = make([]float64, len(d.times))
	losses := make([]float64, len(d.times))
	for _, b := range books {
		for i := 1; i < len(losses); i++ {
			from, to := min(d.times[i-1], b.horizon), min(d.times[i], b.horizon)
			outstanding := b.risk[b.after((from+to)/2-b.Terms.Lag())]
			losses[i] = losses[i-1] + b.mass(from, to)*outstanding/b.risk[0]
		}
		const tiniest = 1e-300 // in place of no loss at all
		total := max(losses[len(losses)-1], tiniest)
		for i, t := range d.times {
			root := math.Sqrt(min(t/b.horizon, 1))
			d.cumulative[i] += (root + losses[i]/total) / float64(2*len(books))
		}
	}
	return d
}

// interpolate returns the piecewise linear function through (xs, ys) at x.
func interpolate(xs, ys []float64, x float64) float64 {
	i := min(max(sort.SearchFloat64s(xs, x), 1), len(xs)-1)
	if xs[i] == xs[i-1] {
		return ys[i]
	}
	return ys[i-1] + (ys[i]-ys[i-1])*(x-xs[i-1])/(xs[i]-xs[i-1])
}

// strata returns the edges of strata that have about equal shares of the density, and that end at
// every cut.
func (d density) strata(cuts []float64, budget Budget) (edges []float64) {
	const shrink = 0.9 // the count, each time that the cuts take the strata past the budget
	for count := float64(budget.Strata); ; count *= shrink {
		edges = append(edges[:0], 0)
		for i, end := range cuts[1:] {
			from, to := interpolate(d.times, d.cumulative, cuts[i]), interpolate(d.times, d.cumulative, end)
			parts := math.Round(count * (to - from))
			for part := 1.0; part < parts; part++ {
				edge := interpolate(d.cumulative, d.times, from+(to-from)*part/parts)
				if edge > edges[len(edges)-1]+leastWidth && edge < end-leastWidth {
					edges = append(edges, edge)
				}
			}
			edges = append(edges, end)
		}
		if len(edges)-1 <= budget.Most || count < 1 {
			return edges
		}
	}
}
