package quadrature

import (
	"cmp"
	"math"
	"math/big"

	"github.com/riskmc/riskmc/internal/check"
)

// Normal returns the rule of a normal law.
func Normal(n int, mean, deviation float64) (Rule, error) {
	err := cmp.Or(
		check.Finite("quadrature: mean", mean),
		check.Positive("quadrature: deviation", deviation),
	)
	if err != nil {
		return Rule{}, err
	}
	return hermite(n, mean, deviation, 1)
}

// LogNormal returns the rule of exp(mu + sigma·Z). Its nodes grow geometrically,
// far into the tail: for an integral, Normal in the logarithm is usually better.
func LogNormal(n int, mu, sigma float64) (Rule, error) {
	const largestMu = 700 // exp overflows soon after
	err := cmp.Or(
		check.Within("quadrature: mu", mu, -largestMu, largestMu),
		check.Within("quadrature: sigma", sigma, 1e-6, 20),
	)
	if err != nil {
		return Rule{}, err
	}
	v := sigma * sigma
	return generate(n, 0, math.Exp(mu), func(k float64) (alpha, beta float64) { // Stieltjes-Wigert
		alpha = math.Exp((k-0.5)*v) * (math.Exp((k+1)*v) + math.Expm1(k*v))
		beta = cmp.Or(math.Exp((3*k-2)*v)*math.Expm1(k*v), 1)
		return alpha, beta
	})
}

// Gamma returns the rule of a gamma law, whose mean is shape·scale.
func Gamma(n int, shape, scale float64) (Rule, error) {
	err := cmp.Or(
		check.Positive("quadrature: shape", shape),
		check.Positive("quadrature: scale", scale),
	)
	if err != nil {
		return Rule{}, err
	}
	return laguerre(n, shape, scale, 1)
}

// Beta returns the rule of the beta law, whose density on [0, 1] is in proportion to x^(a − 1)·(1 − x)^(b − 1).
func Beta(n int, a, b float64) (Rule, error) {
	if err := cmp.Or(checkShape("quadrature: a", a), checkShape("quadrature: b", b)); err != nil {
		return Rule{}, err
	}
	return jacobi(n, b-1, a-1, 0.5, 0.5, 1)
}

// NoncentralChiSquared returns the rule of a noncentral chi-squared law, with at
// most MaxMomentNodes nodes.
func NoncentralChiSquared(n int, df, lambda float64) (Rule, error) {
	err := cmp.Or(
		checkOrder(n, MaxMomentNodes),
		check.Positive("quadrature: df", df),
		check.NonNegative("quadrature: lambda", lambda),
	)
	if err != nil {
		return Rule{}, err
	}
	// The cumulants 2ʲ⁻¹·(j − 1)!·(df + j·λ) give the central moments:
	//
	//	mₖ = Σ factor·(df + j·λ)·mₖ₋ⱼ from j = 2,    factor = 2ʲ⁻¹·(k − 1)!/(k − j)!.
	moments := []*big.Float{wide(1)}
	for k := 1; k < 2*n; k++ {
		moment, factor := wide(0), wide(1)
		for j := 2; j <= k; j++ {
			factor = mul(factor, wide(float64(2*(k-j+1))))
			term := mul(wide(lambda), wide(float64(j)))
			term.Add(term, wide(df))
			moment.Add(moment, mul(mul(term, factor), moments[k-j]))
		}
		moments = append(moments, moment)
	}
	alpha, beta := chebyshev(moments)
	return fromCoefficients(n, df+lambda, 1, alpha, beta, "the law is too narrow")
}
