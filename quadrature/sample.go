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
	const mostStored = 1 << 28 // numbers in the basis
	err := cmp.Or(
		checkOrder(n, MaxMomentNodes),
		check.Within("quadrature: the sample's size", len(x), 1, mostStored/max(n, 1)),
	)
	if err != nil {
		return Rule{}, err
	}
	mass := floats.Sum(weights)
	if weights == nil {
		mass = 1
		weights = make([]float64, len(x))
		floats.AddConst(1/float64(len(x)), weights)
	}
	err = cmp.Or(
		check.Each("quadrature: x", x, check.Finite),
		check.Length("quadrature: weights", len(weights), len(x)),
		check.Each("quadrature: weights", weights, check.NonNegative),
		check.Positive("quadrature: the total weight", mass),
	)
	if err != nil {
		return Rule{}, err
	}
	mean := stat.Mean(x, weights)
	centred := make([]float64, len(x))
	roots := make([]float64, len(x))
	for i, w := range weights {
		centred[i] = x[i] - mean
		roots[i] = math.Sqrt(w / mass)
	}
	alpha, beta := lanczos(n, centred, roots, mass)
	return fromCoefficients(n, mean, 1, alpha, beta, "the sample has too few distinct points")
}

// lanczos returns up to n terms of the recurrence of some points, given the roots of their shares of a total weight.
// Each vector of its basis is an orthonormal polynomial at the points, times those roots.
func lanczos(n int, x, roots []float64, mass float64) (alpha, beta []float64) {
	const passes = 2      // of orthogonalization; the second removes the rounding of the first
	const rounding = 1e-9 // a smaller share of a vector is no new direction
	var basis [][]float64
	beta = []float64{mass}
	q := roots
	for len(alpha) < n {
		basis = append(basis, q)
		// next = x·q, less its parts along the basis
		next := floats.MulTo(make([]float64, len(x)), x, q)
		alpha = append(alpha, floats.Dot(next, q))
		size := floats.Norm(next, 2)
		for range passes {
			for _, earlier := range basis {
				floats.AddScaled(next, -floats.Dot(next, earlier), earlier)
			}
		}
		residual := floats.Norm(next, 2)
		if !(residual > rounding*size) {
			break
		}
		q = floats.ScaleTo(next, 1/residual, next)
		beta = append(beta, residual*residual)
	}
	return alpha, beta
}
