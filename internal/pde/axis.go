package pde

import (
	"math"

	"github.com/riskmc/riskmc/internal/vec"
)

// Spacing says where an axis puts its nodes. They are equally spaced after the
// changes of variable that it asks for, in the order of its fields.
type Spacing struct {
	// Log changes z to log(z + Shift).
	Log   bool
	Shift float64
	// Core, if positive, changes y to asinh(y/Core). That crowds the nodes within
	// about this distance of y = 0.
	Core float64
}

func (s Spacing) forward(z float64) float64 {
	if s.Log {
		z = math.Log(z + s.Shift)
	}
	if s.Core > 0 {
		z = math.Asinh(z / s.Core)
	}
	return z
}

func (s Spacing) inverse(y float64) float64 {
	if s.Core > 0 {
		y = s.Core * math.Sinh(y)
	}
	if s.Log {
		y = math.Exp(y) - s.Shift
	}
	return y
}

// Axis is the nodes of one variable.
type Axis struct {
	Nodes []float64

	spacing      Spacing
	origin, step float64 // after the changes of variable
}

// NewAxis returns count nodes, at least five, from low to high.
func NewAxis(low, high float64, count int, spacing Spacing) *Axis {
	a := &Axis{Nodes: make([]float64, count), spacing: spacing, origin: spacing.forward(low)}
	a.step = (spacing.forward(high) - a.origin) / float64(count-1)
	for i := range a.Nodes {
		a.Nodes[i] = a.At(float64(i))
	}
	a.Nodes[0], a.Nodes[count-1] = low, high
	return a
}

// LevelAxis is for a level that starts at 1 and stays from low to high. It crowds nodes where paths are: within half
// the deviation of its logarithm.
func LevelAxis(low, high, deviation float64, nodes int) *Axis {
	const (
		// An option's value no longer changes below the first. A martingale passes the second
		// with a probability under its inverse.
		lowest, highest = 1e-7, 1e8
		// A level that never moves still needs an axis, and nodes that differ after rounding.
		leastDeviation = 1e-5
		// The range is at most this many cores wide, or its outer cells would be huge.
		widestRange = 2e3
	)
	deviation = max(deviation, leastDeviation)
	low = max(min(low, math.Exp(-deviation)), lowest)
	high = min(max(high, math.Exp(deviation)), highest)
	core := max(deviation/2, math.Log(high/low)/widestRange)
	return NewAxis(low, high, nodes, Spacing{Log: true, Core: core})
}

// At returns the variable at a position, which counts nodes from 0.
func (a *Axis) At(position float64) float64 { return a.spacing.inverse(a.origin + position*a.step) }

// Resized returns an axis with the same ends and spacing, and another count.
func (a *Axis) Resized(count int) *Axis {
	return NewAxis(a.Nodes[0], a.Nodes[len(a.Nodes)-1], count, a.spacing)
}

// positions inverts At on each path. A value off the axis moves to its end.
func (a *Axis) positions(dst, z []float64) {
	// position = (forward(z) − origin)/step. The kernels each end in a scale and a shift, so the last one does that
	// part.
	s := a.spacing
	low, high := a.Nodes[0], a.Nodes[len(a.Nodes)-1]
	scale, shift := 1/a.step, -a.origin/a.step
	if s.Core > 0 {
		scale, shift = 1/s.Core, 0
	}
	if s.Log {
		vec.LogWithin(dst, z, low, high, s.Shift, scale, shift)
	} else {
		vec.Clamp(dst, z, low, high)
		vec.Affine(dst, dst, scale, shift)
	}
	if s.Core > 0 {
		vec.Asinh(dst, dst, 1/a.step, -a.origin/a.step)
	}
}

// Weights of the nodes from two before to two after, for derivatives in the position.
var (
	centralSlope = stencil{1.0 / 12, -8.0 / 12, 0, 8.0 / 12, -1.0 / 12}
	centralBend  = stencil{-1.0 / 12, 16.0 / 12, -30.0 / 12, 16.0 / 12, -1.0 / 12}
	// At the first node, and the second. Their mirror images serve the other end.
	edgeSlopes = [2]stencil{{0, 0, -1.5, 2, -0.5}, {0, -1.0 / 3, -0.5, 1, -1.0 / 6}}
	narrowBend = stencil{0, 1, -2, 1, 0}
)

// derivatives returns the first and the second in the variable itself. The second is
// zero at the ends, where functions are taken to be linear.
//
// The chain rule's factors come from the same differences, applied to the nodes.
// That makes both exact for a linear function, so a martingale stays one.
func (a *Axis) derivatives() (first, second band) {
	n := len(a.Nodes)
	first, second = newBand(n), newBand(n)
	for i := range n {
		slope, bend := centralSlope, centralBend
		if i < 2 {
			slope, bend = edgeSlopes[i], narrowBend
		} else if i >= n-2 {
			slope, bend = edgeSlopes[n-1-i].mirrored(), narrowBend
		}
		// With ′ for the position: ∂f = f′/z′ and ∂²f = (f″ − z″·∂f)/z′².
		stretch, curvature := slope.apply(a.Nodes, i), bend.apply(a.Nodes, i)
		for k := range slope {
			first[k][i] = slope[k] / stretch
			if i > 0 && i < n-1 {
				second[k][i] = (bend[k] - curvature*first[k][i]) / (stretch * stretch)
			}
		}
	}
	return first, second
}
