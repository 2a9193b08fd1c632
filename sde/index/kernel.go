package index

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/vec"
)

// smooth returns Nadaraya and Watson's estimate of E[y | level]. The particles are
// first shared among the two nearest points of a fine grid in the level's logarithm.
func smooth(level, y []float64, bandwidth float64) *cubic.Table {
	const cells, reach = 400, 5.0 // standard deviations
	place := make([]float64, len(level))
	vec.Clamp(place, level, 1e-300, 1e300)
	vec.Log(place, place)
	mean, deviation := stat.PopMeanStdDev(place, nil)
	if deviation < 1e-9 {
		return cubic.Linear([]float64{1}, []float64{stat.Mean(y, nil)})
	}
	from, spacing := mean-reach*deviation, 2*reach*deviation/cells
	vec.Affine(place, place, 1/spacing, -from/spacing)
	vec.Clamp(place, place, 0, cells)
	var counts, sums [cells + 2]float64
	for i, x := range place {
		cell := int(x)
		w := x - float64(cell)
		counts[cell], counts[cell+1] = counts[cell]+1-w, counts[cell+1]+w
		sums[cell], sums[cell+1] = sums[cell]+(1-w)*y[i], sums[cell+1]+w*y[i]
	}
	var kernel [cells + 2]float64
	for gap := range kernel {
		kernel[gap] = math.Exp(-math.Pow(float64(gap)*2*reach/cells/bandwidth, 2) / 2)
	}
	var levels, means []float64
	for i := range cells + 1 {
		var count, sum float64
		for j := range counts {
			w := kernel[max(i-j, j-i)]
			count, sum = count+w*counts[j], sum+w*sums[j]
		}
		if x := math.Exp(from + float64(i)*spacing); count > 1e-3 && (levels == nil || x > levels[len(levels)-1]) {
			levels, means = append(levels, x), append(means, sum/count)
		}
	}
	return cubic.Linear(levels, means)
}
