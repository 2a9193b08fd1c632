package solve

import (
	"slices"

	"github.com/riskmc/riskmc/internal/vec"
)

// Anderson speeds up an iteration x ← g(x). It takes the mixture of the last few results whose residuals,
// g(x) − x, mix to the least.
//
// H. F. Walker and P. Ni, Anderson acceleration for fixed-point iterations,
// SIAM Journal on Numerical Analysis 49 (2011).
type Anderson struct {
	// Memory is the number of past steps that are mixed in, and Scales multiply the residuals.
	Memory int
	Scales []float64

	results, residuals [][]float64
}

// Next returns the point to try after x, whose result was g.
func (a *Anderson) Next(x, g []float64) []float64 {
	// residual = Scales·(g − x)
	residual := make([]float64, len(x))
	vec.AddScaled(residual, g, x, -1)
	vec.Mul(residual, residual, a.Scales)
	next := slices.Clone(g)
	m := len(a.results)
	if m > 0 {
		// The weights minimize |residual − Σ weight·(residual − past residual)|.
		changes := make([][]float64, m)
		for k, past := range a.residuals {
			changes[k] = make([]float64, len(x))
			vec.AddScaled(changes[k], residual, past, -1)
		}
		gram, rhs := make([]float64, m*m), make([]float64, m)
		Accumulate(gram, rhs, changes, residual)
		weights, _ := Normal(gram, rhs)
		// next = g − Σ weight·(g − past result)
		for k, weight := range weights {
			vec.AddScaled(next, next, g, -weight)
			vec.AddScaled(next, next, a.results[k], weight)
		}
	}
	oldest := max(m+1-a.Memory, 0)
	a.results = append(a.results, slices.Clone(g))[oldest:]
	a.residuals = append(a.residuals, residual)[oldest:]
	return next
}

// Forget starts afresh, after a step that did harm.
func (a *Anderson) Forget() { a.results, a.residuals = nil, nil }
