package pde

import (
	"math"

	"github.com/riskmc/riskmc/internal/vec"
)

// samplesInCell is the number of points at which AddFiltered sees each cell. A jump is then placed to
// about a hundredth of a cell.
const samplesInCell = 32

// Samples returns the points at which AddFiltered needs a function: the middles of equal parts of
// each cell.
func (a *Axis) Samples() []float64 {
	points := make([]float64, samplesInCell*(len(a.Nodes)-1))
	for i := range points {
		points[i] = a.At((float64(i) + 0.5) / samplesInCell)
	}
	return points
}

// filter is the weight that cubic interpolation gives a node, at each sample within two cells of it.
var filter = func() (weights [4 * samplesInCell]float64) {
	for i := range weights {
		d := math.Abs((float64(i)+0.5)/samplesInCell - 2)
		if d < 1 {
			weights[i] = (1 - d) * (2 - d) * (1 + d) / 2 / samplesInCell
		} else {
			weights[i] = (1 - d) * (2 - d) * (3 - d) / 6 / samplesInCell
		}
	}
	return weights
}()

// AddFiltered adds to a line a function that may have kinks and jumps anywhere, from its values at
// the Samples. Each node gets a mean around it, which keeps the line's sum against any smooth
// density right. As with AddPositivePart, the line means something only after some steps back.
func AddFiltered(line, samples []float64, weight float64) {
	for i := range line {
		at := i * samplesInCell
		if i < 2 || i >= len(line)-2 { // no path comes this far
			line[i] += weight * samples[min(at, len(samples)-1)]
		} else {
			line[i] += weight * vec.Dot(filter[:], samples[at-len(filter)/2:][:len(filter)])
		}
	}
}
