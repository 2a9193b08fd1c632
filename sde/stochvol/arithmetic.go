package stochvol

import (
	"math"

	"github.com/riskmc/riskmc/internal/vec"
)

// The arithmetic of a stepper returns each result in scratch space, so that the
// schemes read like their formulas.

func (s stepper) at(f Func, y []float64) []float64 {
	dst := s.Scratch()
	f(dst, y)
	return dst
}

// affine returns a·x + b.
func (s stepper) affine(a float64, x []float64, b float64) []float64 {
	dst := s.Scratch()
	vec.Affine(dst, x, a, b)
	return dst
}

func (s stepper) scale(a float64, x []float64) []float64 { return s.affine(a, x, 0) }

// plus returns y + a·x.
func (s stepper) plus(y []float64, a float64, x []float64) []float64 {
	dst := s.Scratch()
	vec.AddScaled(dst, y, x, a)
	return dst
}

func (s stepper) times(x, y []float64) []float64 {
	dst := s.Scratch()
	vec.Mul(dst, x, y)
	return dst
}

func (s stepper) over(x, y []float64) []float64 {
	dst := s.Scratch()
	vec.Div(dst, x, y)
	return dst
}

// root returns √max(a·x, tiny).
func (s stepper) root(a float64, x []float64) []float64 {
	const tiny = 1e-200 // keeps the root safe to divide by
	dst := s.scale(a, x)
	vec.Clamp(dst, dst, tiny, math.Inf(1))
	vec.Sqrt(dst, dst)
	return dst
}

// difference is the step in Y of a central difference.
const difference = 1e-3

func (s stepper) slope(f Func, y []float64) []float64 {
	above := s.at(f, s.affine(1, y, difference))
	below := s.at(f, s.affine(1, y, -difference))
	return s.scale(0.5/difference, s.plus(above, -1, below))
}
