package collocation

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
)

// Limits on a tensor grid.
const (
	MaxGridNodes  = 1000 // in one dimension
	MaxGridPoints = 1 << 20
)

// Lagrange is the polynomial through values on a tensor grid, in barycentric
// form. It is safe for concurrent use.
//
// J.-P. Berrut and L. N. Trefethen, Barycentric Lagrange interpolation,
// SIAM Review 46 (2004).
type Lagrange struct {
	axes   []axis
	values []float64
}

// NewLagrange interpolates values, given the increasing nodes of each dimension.
// In values, the last dimension varies fastest.
func NewLagrange(values []float64, nodes ...[]float64) (*Lagrange, error) {
	const mostDimensions = 16
	axes, size, err := newAxes(nodes, mostDimensions)
	err = cmp.Or(
		err,
		check.Length("collocation: values", len(values), size),
		check.Each("collocation: values", values, check.Finite),
	)
	if err != nil {
		return nil, err
	}
	return &Lagrange{axes, slices.Clone(values)}, nil
}

// At returns the polynomial's value, which at a grid point is exactly the one
// given. It panics unless x has one coordinate for each dimension.
func (l *Lagrange) At(x ...float64) float64 {
	if len(x) != len(l.axes) {
		panic("collocation: wrong number of coordinates")
	}
	return interpolate(l.axes, x, l.values)
}

// interpolate returns the polynomial through a grid of values at x, one dimension at a time.
func interpolate(axes []axis, x, values []float64) float64 {
	if len(axes) == 0 {
		return values[0]
	}
	a := &axes[0]
	stride := len(values) / len(a.nodes)
	const atNode = 1e-200 // dividing by a smaller gap might overflow
	// The first barycentric form, Π gap·Σ weight·value/gap, which unlike the second holds outside the nodes.
	sum, product := 0.0, 1.0
	for j, node := range a.nodes {
		value := interpolate(axes[1:], x[1:], values[j*stride:][:stride])
		gap := (x[0] - node) * a.scale
		if math.Abs(gap) < atNode {
			return value
		}
		sum += a.weights[j] / gap * value
		product *= gap
	}
	return sum * product
}

// axis holds nodes and their barycentric weights. Gaps are scaled to an interval
// of length 4, on which their products stay in range.
type axis struct {
	nodes, weights []float64
	scale          float64
}

// newAxes checks the nodes of a grid, and returns its axes and its number of points.
func newAxes(nodes [][]float64, maxDimensions int) (axes []axis, size int, err error) {
	if err := check.Within("collocation: the number of dimensions", len(nodes), 1, maxDimensions); err != nil {
		return nil, 0, err
	}
	size = 1
	for d, x := range nodes {
		field := fmt.Sprintf("collocation: nodes[%d]", d)
		size *= min(len(x), MaxGridNodes)
		err := cmp.Or(
			check.Within(field+" length", len(x), 1, MaxGridNodes),
			check.Within("collocation: the number of grid points", size, 1, MaxGridPoints),
			check.Increasing(field, x, check.Finite),
		)
		if err != nil {
			return nil, 0, err
		}
		a := newAxis(x)
		if slices.ContainsFunc(a.weights, func(w float64) bool { return w == 0 || !check.IsFinite(w) }) {
			return nil, 0, check.Invalid(field, "too uneven for one polynomial", "fewer, or spread like Chebyshev's")
		}
		axes = append(axes, a)
	}
	return axes, size, nil
}

func newAxis(nodes []float64) axis {
	const scaledLength = 4
	length := cmp.Or(nodes[len(nodes)-1]-nodes[0], scaledLength) // one node has none
	a := axis{nodes: slices.Clone(nodes), weights: make([]float64, len(nodes)), scale: scaledLength / length}
	for j := range nodes {
		a.weights[j] = 1
		for k := range nodes {
			if k != j {
				a.weights[j] /= (nodes[j] - nodes[k]) * a.scale
			}
		}
	}
	return a
}

// slope returns the derivative, at node i, of the polynomial through values.
func (a axis) slope(values []float64, i int) (slope float64) {
	for j, node := range a.nodes {
		if j != i {
			slope += a.weights[j] / a.weights[i] * (values[j] - values[i]) / (a.nodes[i] - node)
		}
	}
	return slope
}
