package bass

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/score"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/market"
)

// scoreNodes is the number of a law's quantiles to a unit of normal score.
const scoreNodes = 128

// probabilities are those at which a law is tabulated: 0, those of evenly spaced normal scores, and 1.
var probabilities = sync.OnceValue(func() []float64 {
	p := []float64{0}
	for z := -score.Reach; z <= score.Reach; z += 1.0 / scoreNodes {
		p = append(p, special.NormalCDF(z))
	}
	return append(p, 1)
})

// law holds the market's quantiles at the probabilities. Between them it is linear.
type law []float64

// certain returns the law of today's level.
func certain() law { return slices.Repeat([]float64{1}, len(probabilities())) }

// newLaw tabulates a surface's smile at one time, with a mean of exactly 1.
func newLaw(surface market.Surface, t float64) (law, error) {
	smile, err := surface.Smile(t)
	if err != nil {
		return nil, err
	}
	if check.IsNil(smile) {
		return nil, check.Missing("the smile")
	}
	table, err := score.Quantiles(smile, scoreNodes)
	if err != nil {
		return nil, err
	}
	l := linearLaw(table.Values)

	var mean float64
	for i, mass := range cellMasses() {
		mean += mass * (l[i] + l[i+1]) / 2
	}
	// What the table leaves out of a heavy tail is spread over all the levels, if it is this little.
	const tolerated = 1e-4
	if !(math.Abs(mean-1) <= tolerated) {
		found := fmt.Sprintf("%.6g, without the paths rarer than %.0e", mean, probabilities()[1])
		return nil, check.Invalid("the smile's mean", found, "1; its tail may be too heavy to simulate")
	}
	for i := range l {
		l[i] /= mean
	}
	return l, nil
}

// linearLaw returns the law for some quantiles at evenly spaced scores. It is flat beyond the outermost.
//
// A straight line between two quantiles lies off the curve by a twelfth of its bend, on average. So each quantile is
// moved by that much the other way, but no further than halfway to a neighbour.
func linearLaw(q []float64) law {
	p := probabilities()[1:]
	l := law(slices.Concat(q[:1], q, q[len(q)-1:]))
	for i := 1; i < len(q)-1; i++ {
		below, above := p[i]-p[i-1], p[i+1]-p[i]
		bend := 2 * ((q[i+1]-q[i])*below - (q[i]-q[i-1])*above) / (below + above)
		room := min(q[i+1]-q[i], q[i]-q[i-1]) / 2
		l[i+1] -= min(max(bend/12, -room), room)
	}
	return l
}

// cellMasses are the probabilities between the quantiles.
var cellMasses = sync.OnceValue(func() []float64 { return differences(probabilities()) })

func differences(x []float64) []float64 {
	d := make([]float64, len(x)-1)
	for i := range d {
		d[i] = x[i+1] - x[i]
	}
	return d
}

// discretize returns a level for each of some masses, which together stand for the law. The masses lie in order above
// a skipped one, which gets no level. The mean stays exact.
func (l law) discretize(skipped float64, masses []float64) []float64 {
	return restoreVariance(l.conditionalMeans(skipped, masses), masses)
}

// conditionalMeans returns the law's mean over each of the masses.
func (l law) conditionalMeans(skipped float64, masses []float64) []float64 {
	p := probabilities()
	means := make([]float64, len(masses))
	cell := 0
	quantile := func(u float64) float64 { return l[cell] + (l[cell+1]-l[cell])*(u-p[cell])/(p[cell+1]-p[cell]) }
	from := skipped
	for cell+2 < len(p) && p[cell+1] <= from {
		cell++
	}
	for i, mass := range masses {
		to := min(from+mass, 1)
		// Integrate up to the last edge of a cell before the mass ends. On a straight line the midpoint rule is exact.
		start := from
		var sum float64
		for ; cell+2 < len(p) && p[cell+1] <= to; cell++ {
			sum += (p[cell+1] - start) * quantile((start+p[cell+1])/2)
			start = p[cell+1]
		}
		// The rest of the mass lies in one cell.
		means[i] = quantile((start + to) / 2)
		if start > from {
			means[i] = (sum + (to-start)*means[i]) / (to - from)
		}
		from = to
	}
	return means
}

// restoreVariance spreads conditional means, which lack a twelfth of the square of their spacing as variance:
//
//	level[i] = mean[i] − (flux[i + ½] − flux[i − ½])/mass[i],    flux = mass·rise/24.
func restoreVariance(means, masses []float64) []float64 {
	levels := slices.Clone(means)
	for i := 1; i+2 < len(means); i++ {
		lighter, heavier := min(masses[i], masses[i+1]), max(masses[i], masses[i+1])
		if lighter <= 0 {
			continue
		}
		// Beside a jump the flux is limited, so that the levels stay in order.
		room := min(means[i]-means[i-1], means[i+2]-means[i+1]) / 2
		flux := max(min(math.Sqrt(lighter*heavier)*(means[i+1]-means[i])/24, lighter*room), 0)
		levels[i] -= flux / masses[i]
		levels[i+1] += flux / masses[i+1]
	}
	return levels
}
