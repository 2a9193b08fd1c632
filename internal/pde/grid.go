package pde

import (
	"slices"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/vec"
)

// Grid is the nodes of one variable, or of two.
type Grid struct {
	X *Axis
	V *Axis // nil for one variable
}

// Size returns the number of nodes.
func (g Grid) Size() int {
	if g.V == nil {
		return len(g.X.Nodes)
	}
	return len(g.X.Nodes) * len(g.V.Nodes)
}

// Lines cuts a function on the grid into its lines.
func (g Grid) Lines(values []float64) [][]float64 {
	return slices.Collect(slices.Chunk(values, len(g.X.Nodes)))
}

// Read sets dst to a function's values at the points (x, v), of which v is unused on a
// grid of one variable. A point off the grid gets the value at its edge.
func (g Grid) Read(dst, values, x, v []float64, scratch *arena.Arena) {
	defer scratch.Release(scratch.Mark())
	values = values[:g.Size()] // the kernels do not check
	n := len(dst)
	width := len(g.X.Nodes)

	// Each point gets the first of its four nodes in cells, and in along its distance from the second.
	along := scratch.Take(n)
	cells := vec.Ints(scratch.Take(n))
	clear(cells)
	g.X.positions(along, x)
	vec.Stencil(along, cells, along, width, 1)
	if g.V == nil {
		vec.Interpolate(dst, along, cells, values)
		return
	}

	// The same in the second variable picks four lines, and weighs them.
	across := scratch.Take(n)
	g.V.positions(across, v)
	vec.Stencil(across, cells, across, len(g.V.Nodes), width)
	weights := vec.Weights(scratch.TakeMany(4, n))
	weights.Set(across)
	vec.InterpolateLines(dst, along, cells, &weights, values, width)
}

// At is Read for one point.
func (g Grid) At(values []float64, x, v float64) float64 {
	scratch := arena.Get()
	defer scratch.Put()
	var value [1]float64
	g.Read(value[:], values, []float64{x}, []float64{v}, scratch)
	return value[0]
}
