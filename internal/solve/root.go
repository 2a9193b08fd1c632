package solve

import (
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/check"
)

// epsilon is the spacing of floats at 1.
const epsilon = 0x1p-52

// Root returns, to machine precision, the zero of an increasing function on
// [lo, hi]. Either end may be infinite. The search widens from guess in steps
// that start at step and grow. If f keeps one sign, Root returns the end where
// it is nearest zero, or an error if that end is infinite.
func Root(f func(float64) float64, guess, step, lo, hi float64) (float64, error) {
	a := min(max(guess, lo), hi)
	fa := f(a)
	// Step towards the root, by enough to reach another float.
	step = math.Copysign(max(step, math.Abs(a)*(4*epsilon), math.SmallestNonzeroFloat64), -fa)
	for growth := 2.0; fa != 0; growth *= 1.5 {
		b := min(max(a+step, lo), hi)
		if math.IsNaN(fa) || !check.IsFinite(b) {
			return 0, fmt.Errorf("%w: no root found; the function is %v at %v", check.ErrNumerical, fa, a)
		}
		if b == a {
			break
		}
		fb := f(b)
		if fb != 0 && !math.IsNaN(fb) && (fb > 0) != (fa > 0) {
			return refine(f, a, fa, b, fb)
		}
		a, fa = b, fb
		step *= growth
	}
	return a, nil
}

// refine narrows a bracket by Chandrupatla's method (Advances in Engineering
// Software 28, 1997): inverse quadratic interpolation where it is safe, and
// bisection elsewhere.
func refine(f func(float64) float64, a, fa, b, fb float64) (float64, error) {
	// After this many iterations, bisections and every third step halve the number of floats in the bracket.
	// That bounds the count, whatever the root's magnitude.
	const patience = 12
	t := 0.5 // the share of the way from a to b at which to try
	for iteration := 0; ; iteration++ {
		x := a + t*(b-a)
		if iteration >= patience && (t == 0.5 || iteration%3 == 0) {
			x = middleFloat(a, b)
		}
		if !(min(a, b) < x && x < max(a, b)) {
			x = middleFloat(a, b)
		}
		fx := f(x)
		if math.IsNaN(fx) {
			return 0, fmt.Errorf("%w: no root found; the function is NaN at %v", check.ErrNumerical, x)
		}

		// Now a becomes the newest point, b the other end of the bracket, and c the end that was dropped.
		c, fc := a, fa
		if (fx > 0) != (fa > 0) {
			c, fc = b, fb
			b, fb = a, fa
		}
		a, fa = x, fx
		best := a
		if math.Abs(fb) < math.Abs(fa) {
			best = b
		}
		// The least share of the bracket that moves a point by a float.
		least := (epsilon*math.Abs(best) + math.SmallestNonzeroFloat64) / math.Abs(b-a)
		if fa == 0 || least >= 0.5 {
			return best, nil
		}

		// Interpolate if the inverse parabola through the three points is monotone over the bracket.
		t = 0.5
		xi := (a - b) / (c - b)
		phi := (fa - fb) / (fc - fb)
		if phi*phi < xi && (1-phi)*(1-phi) < 1-xi {
			t = fa/(fb-fa)*fc/(fb-fc) + (c-a)/(b-a)*fa/(fc-fa)*fb/(fc-fb)
			t = min(max(t, least), 1-least)
		}
	}
}

// middleFloat returns a number with as many floats between it and a as between
// it and b, or zero if that lies between them.
func middleFloat(a, b float64) float64 {
	if min(a, b) < 0 && max(a, b) > 0 {
		return 0
	}
	middle := math.Float64frombits((math.Float64bits(math.Abs(a)) + math.Float64bits(math.Abs(b))) / 2)
	return math.Copysign(middle, a+b)
}
