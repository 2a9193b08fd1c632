package collocation

import (
	"math"

	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/vec"
)

// polynomial holds monomial coefficients, the form that is fastest to evaluate.
type polynomial []float64

func (p polynomial) At(x float64) float64 { return vec.Horner(x, p) }
func (p polynomial) Map(dst, x []float64) { vec.Poly(dst, x, p) }

// turns returns from, the turning points, and to. The derivative is monotone
// between its own turning points, so none is missed.
func (p polynomial) turns(from, to float64) []float64 {
	turns := []float64{from}
	if len(p) > 2 {
		slope := make(polynomial, len(p)-1)
		for k := range slope {
			slope[k] = float64(k+1) * p[k+1]
		}
		edges := slope.turns(from, to)
		for i, b := range edges[1:] {
			a := edges[i]
			if (slope.At(a) < 0) != (slope.At(b) < 0) {
				turns = append(turns, crossing(slope.At, a, b, 0))
			}
		}
	}
	return append(turns, to)
}

// crossing returns where a monotone function reaches a level on [a, b], or the
// end at which it comes nearest.
func crossing(f func(float64) float64, a, b, level float64) float64 {
	sign := math.Copysign(1, f(b)-f(a))
	rising := func(x float64) float64 { return sign * (f(x) - level) }
	x, _ := solve.Root(rising, a, b-a, a, b) // finite on a finite range
	return x
}
