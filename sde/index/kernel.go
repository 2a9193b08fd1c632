package index

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/vec"
)

// The smoother's grid has this many cells, out to reach standard deviations of the level's logarithm on each side.
const cells, reach = 400, 5.0

// nodeValues has a number for each node of the grid. A particle on the last node gives a share of zero to a spare one.
type nodeValues [cells + 2]float64

// smooth returns Nadaraya and Watson's estimate of E[y | level]. The particles are
// first shared among the two nearest points of a fine grid in the level's logarithm.
func smooth(level, y []float64, bandwidth float64) *cubic.Table {
	const (
		lowest, highest = 1e-300, 1e300 // levels whose logarithms are finite
		leastDeviation  = 1e-9          // under this the particles are all at one level
		leastCount      = 1e-3          // a node with less weight of particles near it has no estimate
	)
	logs := make([]float64, len(level))
	vec.Clamp(logs, level, lowest, highest)
	vec.Log(logs, logs)
	mean, deviation := stat.PopMeanStdDev(logs, nil)
	if deviation < leastDeviation {
		return cubic.Linear([]float64{1}, []float64{stat.Mean(y, nil)})
	}

	// position = (log level − from)/spacing, in the room of the logarithms
	from := mean - reach*deviation
	spacing := 2 * reach * deviation / cells
	positions := logs
	vec.Affine(positions, logs, 1/spacing, -from/spacing)
	vec.Clamp(positions, positions, 0, cells)
	counts, sums := bin(positions, y)

	var kernel nodeValues // by the distance in cells
	for distance := range kernel {
		kernel[distance] = math.Exp(-math.Pow(float64(distance)*2*reach/cells/bandwidth, 2) / 2)
	}
	// At each node, E[y | level] = Σ kernel·sums / Σ kernel·counts.
	var levels, means []float64
	for i := range cells + 1 {
		var count, sum float64
		for j := range counts {
			w := kernel[max(i-j, j-i)]
			count += w * counts[j]
			sum += w * sums[j]
		}
		x := math.Exp(from + float64(i)*spacing)
		if count > leastCount && (levels == nil || x > levels[len(levels)-1]) {
			levels = append(levels, x)
			means = append(means, sum/count)
		}
	}
	return cubic.Linear(levels, means)
}

// bin shares each particle, and its y, between the nodes on either side of its position.
func bin(positions, y []float64) (counts, sums nodeValues) {
	for i, x := range positions {
		cell := int(x)
		w := x - float64(cell)
		counts[cell] = counts[cell] + 1 - w
		counts[cell+1] += w
		sums[cell] += (1 - w) * y[i]
		sums[cell+1] += w * y[i]
	}
	return counts, sums
}
