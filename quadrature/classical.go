package quadrature

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/special"
)

// largestWeight leaves a total weight, or a recurrence's beta, some room under overflow.
const largestWeight = 1e300

// Hermite returns the rule for the physicists' weight exp(−x²).
func Hermite(n int) (Rule, error) { return hermite(n, 0, 1/math.Sqrt2, math.SqrtPi) }

// HermiteE returns the rule for the probabilists' weight exp(−x²/2).
// Normal gives the same nodes with weights that sum to 1.
func HermiteE(n int) (Rule, error) { return hermite(n, 0, 1, special.RootTwoPi) }

func hermite(n int, shift, scale, mass float64) (Rule, error) {
	return generate(n, shift, scale, func(k float64) (float64, float64) { return 0, cmp.Or(k, mass) })
}

// Legendre returns the rule for the weight 1 on [−1, 1].
func Legendre(n int) (Rule, error) { return Jacobi(n, 0, 0) }

// Laguerre returns the rule for the weight x^alpha·exp(−x) on x > 0.
func Laguerre(n int, alpha float64) (Rule, error) {
	if err := checkExponent("quadrature: alpha", alpha); err != nil {
		return Rule{}, err
	}
	return laguerre(n, alpha+1, 1, math.Gamma(alpha+1))
}

func laguerre(n int, shape, scale, mass float64) (Rule, error) {
	return generate(n, 0, scale, func(k float64) (alpha, beta float64) {
		return 2*k + shape, cmp.Or(k*(k-1+shape), mass)
	})
}

// Jacobi returns the rule for the weight (1 − x)^alpha·(1 + x)^beta on [−1, 1].
func Jacobi(n int, alpha, beta float64) (Rule, error) {
	err := cmp.Or(
		checkShape("quadrature: alpha + 1", alpha+1),
		checkShape("quadrature: beta + 1", beta+1),
	)
	if err != nil {
		return Rule{}, err
	}
	mass := math.Exp((alpha+beta+1)*math.Ln2 + mathext.Lbeta(alpha+1, beta+1))
	if !(mass < largestWeight) {
		return Rule{}, check.Invalid("quadrature: the total weight", mass,
			"finite; Beta has the same nodes, with weights that sum to 1")
	}
	return jacobi(n, alpha, beta, 0, 1, mass)
}

func jacobi(n int, alpha, beta, shift, scale, mass float64) (Rule, error) {
	sum := alpha + beta
	return generate(n, shift, scale, func(k float64) (float64, float64) {
		if k == 0 {
			return (beta - alpha) / (sum + 2), mass
		}
		m := 2*k + sum
		ratio := 1.0
		if k > 1 { // at k = 1 it may be 0/0
			ratio = (k + sum) / (m - 1)
		}
		diagonal := (beta - alpha) * sum / (m * (m + 2))
		return diagonal, ratio * 4 * k * (k + alpha) * (k + beta) / (m * m * (m + 1))
	})
}

func checkShape(field string, x float64) error {
	const largest = 1e12
	return cmp.Or(check.Positive(field, x), check.Within(field, x, 0, largest))
}

func checkExponent(field string, x float64) error {
	const largest = 150 // the total weight, Γ(x + 1), overflows soon after
	if !(x > -1 && x <= largest) {
		return check.Invalid(field, x, "above −1 and at most 150")
	}
	return nil
}
