package quadrature

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/check"
)

// FromSample returns the rule with n nodes that has the moments of a weighted
// sample. Nil weights are equal and sum to 1. It uses Lanczos's method, which
// forms no moments. Nodes are at most MaxMomentNodes, and points times nodes 2²⁸.
func FromSample(n int, x, weights []float64) (Rule, error) {
	if err := cmp.Or(checkOrder(n, MaxMomentNodes), check.Within("quadrature: the sample's size", len(x), 1, 1<<28/max(n, 1))); err != nil {
		return Rule{}, err
	}
	mass := floats.Sum(weights)
	if weights == nil {
		weights, mass = make([]float64, len(x)), 1
		floats.AddConst(1/float64(len(x)), weights)
	}
	err := cmp.Or(check.Each("quadrature: x", x, check.Finite), check.Length("quadrature: weights", len(weights), len(x)),
		check.Each("quadrature: weights", weights, check.NonNegative), check.Positive("quadrature: the total weight", mass))
	if err != nil {
		return Rule{}, err
	}
	mean, centred, q := stat.Mean(x, weights), make([]float64, len(x)), make([]float64, len(x))
	for i, w := range weights {
		centred[i], q[i] = x[i]-mean, math.Sqrt(w/mass)
	}
	var alpha []float64
	var basis [][]float64
	beta := []float64{mass}
	for len(alpha) < n {
		basis = append(basis, q)
		next := floats.MulTo(make([]float64, len(x)), centred, q)
		alpha = append(alpha, floats.Dot(next, q))
		size := floats.Norm(next, 2)
		for range 2 {
			for _, earlier := range basis {
				floats.AddScaled(next, -floats.Dot(next, earlier), earlier)
			}
		}
		left := floats.Norm(next, 2)
		if !(left > 1e-9*size) {
			break
		}
		q, beta = floats.ScaleTo(next, 1/left, next), append(beta, left*left)
	}
	return fromCoefficients(n, mean, 1, alpha, beta, "the sample has too few distinct points")
}
