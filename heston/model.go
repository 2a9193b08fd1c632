package heston

import (
	"cmp"
	"math"
	"math/cmplx"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/mc"
)

// Model is the Heston model. Any parameter may be zero, and Rho may be ±1.
type Model struct {
	V0    float64 // variance today, at most 100
	Kappa float64 // speed of mean reversion, at most 1,000
	Theta float64 // long-run variance, at most 100
	Xi    float64 // volatility of the variance, at most 100
	Rho   float64 // correlation of the price and the variance

	// Scheme steps the model in a simulation. Nil means QE{}.
	Scheme Scheme
}

// Validate reports what is wrong with the parameters, if anything.
func (m Model) Validate() error {
	return cmp.Or(
		check.Within("heston: V0", m.V0, 0, 100),
		check.Within("heston: Kappa", m.Kappa, 0, 1000),
		check.Within("heston: Theta", m.Theta, 0, 100),
		check.Within("heston: Xi", m.Xi, 0, 100),
		check.Within("heston: Rho", m.Rho, -1, 1),
	)
}

// Characteristic returns E[exp(iu·log X(t))], for −1 ≤ Im u ≤ 0 and wherever
// else it is finite.
func (m Model) Characteristic(u complex128, t float64) (complex128, error) {
	err := cmp.Or(
		m.Validate(),
		check.Within("heston: time", t, 0, mc.MaxTime),
		check.Within("heston: |u|", cmplx.Abs(u), 0, 1e50),
	)
	if err == nil && t >= m.explosionTime(-imag(u)) {
		err = check.Invalid("heston: Im u", imag(u), "where the moment of order −Im u is finite")
	}
	if err != nil {
		return 0, err
	}
	return cmplx.Exp(m.exponent(u, t)), nil
}

// exponent returns the logarithm of the characteristic function. It is the form
// with exp(−Dt), which has no branch cut, rearranged never to divide by ξ or κ.
func (m Model) exponent(u complex128, t float64) complex128 {
	w := u * (u + 1i)
	if w == 0 {
		return 0
	}
	re := func(x float64) complex128 { return complex(x, 0) }
	xi := max(m.Xi, tinyXi)
	// β = κ − iρξu, and d = √(β² + ξ²w) with the square multiplied out
	beta := re(m.Kappa) - complex(0, m.Rho*xi)*u
	d := cmplx.Sqrt(re(m.Kappa*m.Kappa) + u*(complex(0, xi*(xi-2*m.Kappa*m.Rho))+re(xi*xi*(1-m.Rho)*(1+m.Rho))*u))
	// e = (1 − exp(−d·t))/d
	e := re(t) * special.ComplexDecay(d*re(t), cmplx.Exp(-d*re(t)))
	// r = (β − d)/ξ²
	r := -w * special.Inverse(beta+d)
	y := re(xi*xi/2) * r * e
	// κθ·r·(t − e·log(1 + y)/y) − V0·w·e/(2·(1 + y))
	return re(m.Kappa*m.Theta)*r*(re(t)-e*special.LogRatio(y)) - re(m.V0/2)*w*e*special.Inverse(1+y)
}

// tinyXi stands in for ξ = 0, where the formulas have a removable singularity.
const tinyXi = 1e-50

// totalVariance returns E ∫₀ᵗ v ds.
func (m Model) totalVariance(t float64) float64 {
	return t * m.meanVariance(t)
}

// meanVariance returns the mean of v over the time up to t.
func (m Model) meanVariance(t float64) float64 {
	return m.Theta + (m.V0-m.Theta)*special.Decay(m.Kappa*t)
}

// explosionTime returns when the moment E[X(t)^p] becomes infinite
// (Andersen and Piterbarg).
func (m Model) explosionTime(p float64) float64 {
	drift := m.Rho*m.Xi*p - m.Kappa
	discriminant := drift*drift - m.Xi*m.Xi*p*(p-1)
	root := math.Sqrt(math.Abs(discriminant))
	switch {
	case p >= 0 && p <= 1, discriminant >= 0 && drift <= 0:
		return math.Inf(1)
	case discriminant < 0:
		return 2 * math.Atan2(root, drift) / root
	case discriminant == 0:
		return 2 / drift
	}
	return 2 * math.Atanh(root/drift) / root
}

// ShiftVol returns the model with √V0 and √Theta moved, for xva's sensitivities.
func (m Model) ShiftVol(by float64) mc.Process {
	m.V0, m.Theta = math.Pow(math.Sqrt(m.V0)+by, 2), math.Pow(math.Sqrt(m.Theta)+by, 2)
	return m
}

// Parameters makes the model an mc.Parametric.
func (m Model) Parameters() []mc.Parameter {
	return []mc.Parameter{
		{Name: "V0", Value: m.V0},
		{Name: "Kappa", Value: m.Kappa},
		{Name: "Theta", Value: m.Theta},
		{Name: "Xi", Value: m.Xi},
		{Name: "Rho", Value: m.Rho},
	}
}

// WithParameter returns the model with another value for one of its Parameters.
func (m Model) WithParameter(index int, value float64) mc.Process {
	fields := []*float64{&m.V0, &m.Kappa, &m.Theta, &m.Xi, &m.Rho}
	*fields[index] = value
	return m
}
