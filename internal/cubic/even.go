package cubic

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/vec"
)

// Even is a function on at least four evenly spaced nodes. Between them it is the cubic through the nearest four, and
// outside them it is constant.
type Even struct {
	From, Step float64
	Values     []float64
}

// Node returns the place of a node.
func (e Even) Node(i int) float64 { return e.From + float64(i)*e.Step }

// To returns the place of the last node.
func (e Even) To() float64 { return e.Node(len(e.Values) - 1) }

// Map sets dst to the function at x. The slices may be the same.
func (e Even) Map(dst, x []float64) {
	var room [arena.Chunk]int64
	for len(dst) > 0 {
		n := min(len(dst), len(room))
		offsets, cells := dst[:n], room[:n]
		// The position (x − From)/Step splits into a cell and an offset, which the value then replaces.
		vec.Affine(offsets, x[:n], 1/e.Step, -e.From/e.Step)
		vec.Stencil(offsets, cells, offsets, len(e.Values), 1)
		vec.Interpolate(offsets, offsets, cells, e.Values)
		dst, x = dst[n:], x[n:]
		if len(dst) > 0 {
			clear(cells) // Stencil adds to them
		}
	}
}

// At returns the function at one point.
func (e Even) At(x float64) float64 {
	cell, s := e.stencil(x)
	var sum float64
	for k, weight := range lagrangeWeights(s) {
		sum += weight * e.Values[cell+k]
	}
	return sum
}

// stencil returns the first of the four nodes around a point, and the point's distance from the second.
func (e Even) stencil(x float64) (cell int, offset float64) {
	position := min(max((x-e.From)/e.Step, 0), float64(len(e.Values)-1))
	cell = min(max(int(position)-1, 0), len(e.Values)-4)
	return cell, position - float64(cell+1)
}

// lagrangeWeights are those of the nodes at −1, 0, 1 and 2, in the cubic at s.
func lagrangeWeights(s float64) [4]float64 {
	outer, inner := s*(s-1)/6, (s+1)*(s-2)/2
	return [4]float64{outer * (2 - s), inner * (s - 1), -inner * s, outer * (s + 1)}
}

// Deposit shares a mass at a point among the nodes around it. It is the transpose of At.
func (e Even) Deposit(x, mass float64) {
	cell, s := e.stencil(x)
	for k, weight := range lagrangeWeights(s) {
		e.Values[cell+k] += weight * mass
	}
}

// On returns the function on other nodes.
func (e Even) On(from, step float64, count int) Even {
	other := Even{from, step, make([]float64, count)}
	for i := range other.Values {
		other.Values[i] = other.Node(i)
	}
	e.Map(other.Values, other.Values)
	return other
}

// Invert sets dst to the points at which a function that does not fall reaches some increasing levels. A level out of
// its range gets an end.
func (e Even) Invert(dst, levels []float64) {
	v := e.Values
	i := 0
	for j, level := range levels {
		for i < len(v) && v[i] < level {
			i++
		}
		if i == 0 || i == len(v) {
			dst[j] = e.Node(max(i-1, 0))
			continue
		}
		// Each correction by the cell's own slope gains two digits on a smooth function.
		const corrections = 3
		low := e.Node(i - 1)
		run := e.Step / (v[i] - v[i-1])
		x := low + (level-v[i-1])*run
		for range corrections {
			x = min(max(x+(level-e.At(x))*run, low), low+e.Step)
		}
		dst[j] = x
	}
}

// Smooth returns x ↦ E f(x + deviation·Z), for a standard normal Z, on every stride'th node. Its last node may lie past
// the function's own.
func (e Even) Smooth(deviation float64, stride int) Even {
	weights := normalWeights(deviation / e.Step)
	n := len(e.Values)
	reach := len(weights) / 2
	count := max((n-2)/stride+2, 4)
	// The function is constant outside its nodes, as far as the weights reach.
	padded := make([]float64, (count-1)*stride+1+2*reach)
	vec.Fill(padded[:reach], e.Values[0])
	copy(padded[reach:], e.Values)
	vec.Fill(padded[reach+n:], e.Values[n-1])

	smooth := Even{e.From, e.Step * float64(stride), make([]float64, count)}
	// The nodes at each distance from the kept ones are a sequence of their own, with weights of their own.
	var someValues, someWeights []float64
	for phase := range min(stride, len(weights)) {
		someValues = appendEvery(someValues[:0], padded[phase:], stride)
		someWeights = appendEvery(someWeights[:0], weights[phase:], stride)
		vec.Convolve(smooth.Values, someValues, someWeights)
	}
	return smooth
}

func appendEvery(dst, x []float64, stride int) []float64 {
	dst = slices.Grow(dst, len(x)/stride+1)
	for i := 0; i < len(x); i += stride {
		dst = append(dst, x[i])
	}
	return dst
}

// Stride returns the longest stride for Smooth that leaves some number of nodes to a deviation.
func (e Even) Stride(deviation, nodes float64) int { return max(int(deviation/nodes/e.Step), 1) }

// normalWeights returns the weights of a centred normal law on whole numbers.
func normalWeights(deviation float64) []float64 {
	variance := deviation * deviation
	if deviation < 1 {
		// Samples of the density would miss its variance. These have that, and its fourth moment.
		far := variance * (3*variance - 1) / 24
		near := variance/2 - 4*far
		return []float64{far, near, 1 - 2*near - 2*far, near, far}
	}
	const deviations = 8 // which leaves out 1e-15
	reach := int(math.Ceil(deviations * deviation))
	// weight(k) ∝ exp(−k²/(2·variance)), for k from −reach to reach
	weights := make([]float64, 2*reach+1)
	for i := range weights {
		weights[i] = -float64((i-reach)*(i-reach)) / (2 * variance)
	}
	vec.Exp(weights, weights)
	vec.Affine(weights, weights, 1/vec.Sum(weights), 0)
	return weights
}
