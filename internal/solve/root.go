package solve

import (
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/check"
)

// Root returns, to machine precision, the zero of an increasing function on
// [lo, hi]. Either end may be infinite. The search widens from guess in steps
// that start at step and grow. If f keeps one sign, Root returns the end where
// it is nearest zero, or an error if that end is infinite.
func Root(f func(float64) float64, guess, step, lo, hi float64) (float64, error) {
	a := min(max(guess, lo), hi)
	fa := f(a)
	step = math.Copysign(max(step, math.Abs(a)*0x1p-50, math.SmallestNonzeroFloat64), -fa)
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
		a, fa, step = b, fb, step*growth
	}
	return a, nil
}

// refine narrows a bracket by Chandrupatla's method (Advances in Engineering
// Software 28, 1997): inverse quadratic interpolation where it is safe, and
// bisection elsewhere.
func refine(f func(float64) float64, a, fa, b, fb float64) (float64, error) {
	t := 0.5
	for iteration := 0; ; iteration++ {
		x := a + t*(b-a)
		if iteration >= 12 && (t == 0.5 || iteration%3 == 0) {
			x = middleFloat(a, b) // bounds the count, whatever the root's magnitude
		}
		if !(min(a, b) < x && x < max(a, b)) {
			x = middleFloat(a, b)
		}
		fx := f(x)
		if math.IsNaN(fx) {
			return 0, fmt.Errorf("%w: no root found; the function is NaN at %v", check.ErrNumerical, x)
		}
		c, fc := a, fa
		if (fx > 0) != (fa > 0) {
			c, fc, b, fb = b, fb, a, fa
		}
		a, fa = x, fx
		best := a
		if math.Abs(fb) < math.Abs(fa) {
			best = b
		}
		least := (0x1p-52*math.Abs(best) + math.SmallestNonzeroFloat64) / math.Abs(b-a)
		if fa == 0 || least >= 0.5 {
			return best, nil
		}
		t = 0.5
		if xi, phi := (a-b)/(c-b), (fa-fb)/(fc-fb); phi*phi < xi && (1-phi)*(1-phi) < 1-xi {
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
