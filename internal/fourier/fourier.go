package fourier

import (
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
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
	legendre            [order]complex128 // coefficient n, times 2·half·iⁿ
	// These are the parts of moment m, times half·iᵐ/m!.
	seriesRe, seriesIm [2 * order]float64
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
		from += width
		if last*from < tolerance {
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
	var series [2 * order]complex128
	project(series[:], rule.series[:])
	for m, moment := range series {
		p.seriesRe[m], p.seriesIm[m] = real(moment), imag(moment)
	}
	// No spherical Bessel function of these orders exceeds 1/16.
	return p, (cmplx.Abs(p.legendre[order-1]) + cmplx.Abs(p.legendre[order-2])) / 16, cmplx.Abs(values[0])
}

// At returns the integral at x.
func (in *Integral) At(x float64) (sum float64) {
	for i := range in.panels {
		p := &in.panels[i]
		phase := p.phase(x)
		var re, im float64
		if math.Abs(phase) < seriesBelow {
			re, im = vec.Horner(phase, p.seriesRe[:]), vec.Horner(phase, p.seriesIm[:])
		} else {
			re, im = p.byBessel(phase)
		}
		sum += p.turn(x, re, im)
	}
	return sum
}

// Map sets dst to At on each x, with the series on the vector kernels. The slices must not overlap.
func (in *Integral) Map(dst, x []float64) {
	scratch := arena.Get()
	defer scratch.Put()
	phases, re, im := scratch.Take(len(x)), scratch.Take(len(x)), scratch.Take(len(x))
	clear(dst)
	for i := range in.panels {
		p := &in.panels[i]
		for j := range x {
			phases[j] = p.phase(x[j])
		}
		vec.Poly(re, phases, p.seriesRe[:])
		vec.Poly(im, phases, p.seriesIm[:])
		for j, phase := range phases {
			if !(math.Abs(phase) < seriesBelow) {
				re[j], im[j] = p.byBessel(phase)
			}
			dst[j] += p.turn(x[j], re[j], im[j])
		}
	}
}

// phase returns how far the integrand turns across half the panel.
func (p *panel) phase(x float64) float64 { return (p.slope - x) * p.half }

// byBessel returns Σ legendre[n]·jₙ(phase), by the recurrence of the spherical Bessel functions.
func (p *panel) byBessel(phase float64) (re, im float64) {
	sin, cos := math.Sincos(phase)
	inverse := 1 / phase
	before, bessel := cos*inverse, sin*inverse
	for n, c := range &p.legendre {
		re, im = re+bessel*real(c), im+bessel*imag(c)
		before, bessel = bessel, float64(2*n+1)*inverse*bessel-before
	}
	return re, im
}

// turn returns the real part of exp(−i·x·centre)·(re + i·im).
func (p *panel) turn(x, re, im float64) float64 {
	sin, cos := math.Sincos(x * p.centre)
	return re*cos + im*sin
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
