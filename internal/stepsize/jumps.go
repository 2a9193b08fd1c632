package stepsize

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/mc"
)

// Coefficient is sde.Coefficient.
type Coefficient = func(dst []float64, t float64, x []float64)

// Nudge is a time that takes a coefficient past a jump at a break, whichever side the break itself belongs to.
const Nudge = 1e-8

// Jumps returns the times at which some coefficients change abruptly at a level, as on the day of a firm's
// results. A step that passed over one would miss it at every length, so no pilot run could tell. It returns
// none for a grid with a MaxStep.
func Jumps(grid mc.TimeGrid, level float64, coefficients ...Coefficient) (times []float64) {
	if grid.MaxStep != 0 || grid.Validate() != nil {
		return nil
	}
	for _, coefficient := range coefficients {
		if coefficient != nil {
			dst, x := make([]float64, 1), []float64{level}
			at := func(t float64) float64 {
				coefficient(dst, t, x)
				return dst[0]
			}
			times = append(times, jumps(at, grid.Dates[len(grid.Dates)-1])...)
		}
	}
	slices.Sort(times)
	return slices.CompactFunc(times, func(a, b float64) bool { return math.Abs(a-b) < Nudge })
}

// jumps looks at a function on an even grid, and bisects wherever it changes abruptly.
func jumps(at func(t float64) float64, horizon float64) (times []float64) {
	const (
		looksInYear, mostLooks = 4 * 365, 1 << 15 // so that a day cannot hide, for twenty years
		abrupt                 = 0.1              // of the coefficient's usual size
		precision              = Nudge / 1000     // of a jump's time
	)
	values := make([]float64, int(min(math.Ceil(horizon*looksInYear), mostLooks)))
	time := func(i int) float64 { return horizon * (float64(i) + 0.5) / float64(len(values)) }
	var usual float64
	for i := range values {
		values[i] = at(time(i))
		usual += math.Abs(values[i]) / float64(len(values))
	}
	for i := 1; i < len(values); i++ {
		if !(math.Abs(values[i]-values[i-1]) > abrupt*usual) {
			continue
		}
		before, after := time(i-1), time(i)
		for after-before > precision {
			middle := (before + after) / 2
			value := at(middle)
			if math.Abs(value-values[i-1]) < math.Abs(value-values[i]) {
				before = middle
			} else {
				after = middle
			}
		}
		times = append(times, after)
	}
	return withBurstsCut(times)
}

// withBurstsCut adds times between two jumps that are close. Such a burst may hold the variance of months.
func withBurstsCut(jumps []float64) []float64 {
	const burst, pieces, mostJumps = 7.0 / 365, 32, 100 // more jumps than that are a rough curve, not events
	times := slices.Clone(jumps)
	for i := 1; i < len(jumps) && len(jumps) <= mostJumps; i++ {
		length := jumps[i] - jumps[i-1]
		for piece := 1.0; piece < pieces && length < burst; piece++ {
			times = append(times, jumps[i-1]+length*piece/pieces)
		}
	}
	return times
}

// With returns the plan with more breaks.
func (p Plan) With(breaks []float64) Plan {
	return Plan{Grid: p.Grid.WithBreaks(breaks...), Breaks: slices.Sorted(slices.Values(slices.Concat(p.Breaks, breaks)))}
}
