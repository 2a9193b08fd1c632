package fourier

import (
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/riskmc/riskmc/internal/check"
)

const (
	order     = 16
	maxPanels = 2000
	// Under this phase across half a panel, a power series replaces the
	// recurrence of the spherical Bessel functions, which is unstable there.
	seriesBelow = 4
)

// Integral is x ↦ Re ∫₀^∞ exp(−iux)·f(u) du.
type Integral struct{ panels []panel }

// panel holds f(u)·exp(−i·slope·(u − centre)), in which little oscillation is left.
type panel struct {
	centre, half, slope float64
	legendre            [order]complex128     // coefficient n, times 2·half·iⁿ
	series              [2 * order]complex128 // moment m, times half·iᵐ/m!
}

// Integrand returns f(u) as factor·exp(exponent). The exponent's imaginary part
// must be continuous in u, and the factor must not oscillate.
type Integrand func(u float64) (exponent, factor complex128)

// New expands an integrand that decays at infinity. The first panel has the
// given width, and each contributes an absolute error under the tolerance.
func New(f Integrand, width, tolerance float64) (*Integral, error) {
	in := new(Integral)
	for from, tries := 0.0, 0; tries < maxPanels; tries++ {
		p, miss, last := expand(f, from, width)
		if !check.IsFinite(miss) {
			break
		}
		if miss > tolerance {
			width /= 2
			continue
		}
		in.panels = append(in.panels, p)
		if from += width; last*from < tolerance {
			return in, nil
		}
		if miss < tolerance/16 {
			width *= 2
		}
	}
	return nil, fmt.Errorf("%w: the Fourier integral does not converge", check.ErrNumerical)
}

// expand returns a panel, a bound on its error, and the size of f at its end.
func expand(f Integrand, from, width float64) (p panel, miss, last float64) {
	p.centre, p.half = from+width/2, width/2
	var exponents, values [order]complex128
	for j, t := range rule.nodes {
		exponents[j], values[j] = f(p.centre + p.half*t)
	}
	// The nodes descend.
	p.slope = imag(exponents[0]-exponents[order-1]) / (width * rule.nodes[0])
	for j, t := range rule.nodes {
		values[j] *= cmplx.Exp(exponents[j] - complex(0, p.slope*p.half*t))
	}
	project := func(dst []complex128, rows [][order]float64) {
		turn := complex(p.half, 0)
		for n := range dst {
			var re, im float64
			for j, w := range &rows[n] {
				re, im = re+w*real(values[j]), im+w*imag(values[j])
			}
			dst[n], turn = turn*complex(re, im), turn*1i
		}
	}
	project(p.legendre[:], rule.legendre[:])
	project(p.series[:], rule.series[:])
	// No spherical Bessel function of these orders exceeds 1/16.
	return p, (cmplx.Abs(p.legendre[order-1]) + cmplx.Abs(p.legendre[order-2])) / 16, cmplx.Abs(values[0])
}

// At returns the integral at x.
func (in *Integral) At(x float64) (sum float64) {
	for i := range in.panels {
		p := &in.panels[i]
		var re, im float64
		if phase := (p.slope - x) * p.half; math.Abs(phase) < seriesBelow {
			for m := len(p.series) - 1; m >= 0; m-- {
				re, im = re*phase+real(p.series[m]), im*phase+imag(p.series[m])
			}
		} else {
			sin, cos := math.Sincos(phase)
			inverse := 1 / phase
			before, bessel := cos*inverse, sin*inverse
			for n, c := range &p.legendre {
				re, im = re+bessel*real(c), im+bessel*imag(c)
				before, bessel = bessel, float64(2*n+1)*inverse*bessel-before
			}
		}
		sin, cos := math.Sincos(x * p.centre)
		sum += re*cos + im*sin
	}
	return sum
}

// rule maps values at the Gauss nodes to a panel's coefficients.
var rule = func() (r struct {
	nodes    [order]float64
	legendre [order][order]float64
	series   [2 * order][order]float64
}) {
	var weights [order]float64
	quad.Legendre{}.FixedLocations(r.nodes[:], weights[:], -1, 1)
	for j, t := range r.nodes {
		before, p, term := 0.0, 1.0, weights[j]
		for n := range order {
			k := float64(n)
			r.legendre[n][j] = (2*k + 1) * weights[j] * p
			before, p = p, ((2*k+1)*t*p-k*before)/(k+1)
		}
		for m := range r.series {
			r.series[m][j], term = term, term*t/float64(m+1)
		}
	}
	return r
}()
