package stochvol

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/perstep"
	"github.com/riskmc/riskmc/internal/stepsize"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// A Func sets dst[i] to its value at y[i]. It is called from several goroutines at
// once. Derivatives are taken by differences of 1e-3, so Y should be of order 1.
type Func func(dst, y []float64)

// Model is a stochastic volatility model. As an mc.Process its state is X, Y, and
// the trapezoid rule's ∫exp(Carry·t)·X dt over the scheme's own steps.
type Model struct {
	Vol Func // f
	// Either OU or both of Drift and Noise drive Y. Noise must be positive.
	OU           *OU
	Drift, Noise Func
	Y0, Rho      float64
	Scheme       Scheme
	// Carry is the forward's rate of growth, for the integral alone.
	Carry float64
}

// OU is the Ornstein-Uhlenbeck process dY = (Kappa·(Theta − Y) + Trend) dt + Nu dW,
// which is stepped exactly.
type OU struct{ Kappa, Theta, Nu, Trend float64 }

// Scheme is a way to step the model. The default step is 1/32 year, or shorter if a small pilot run
// shows that 0.1 points of volatility need that. A Pair always starts from 1/32.
type Scheme int

const (
	// Weak2 has weak order 2, by the trapezoid rule and, unless Y is OU, by Ninomiya
	// and Victoir's splitting. It is the best for plain prices.
	Weak2 Scheme = iota
	// WeakTraj1 has order 1 on the law of the whole path.
	WeakTraj1
	// OUImproved has order 3/2 at a fixed date, and weak order 2. It needs OU.
	OUImproved
	// IJK is Kahl and Jäckel's scheme.
	IJK
	// CMT is Cruzeiro, Malliavin and Thalmaier's. It is refused if f crosses zero, and allows neither
	// conditioning nor any coupling but Plain.
	CMT
	// Euler is Euler's scheme for log X.
	Euler
)

// Scott returns the model with f(y) = exp y.
func Scott(y0, rho float64, ou OU) Model { return Model{Vol: vec.Exp, OU: &ou, Y0: y0, Rho: rho} }

// SteinStein returns the model with f(y) = y.
func SteinStein(y0, rho float64, ou OU) Model { return Model{Vol: vec.Copy, OU: &ou, Y0: y0, Rho: rho} }

// QuadraticGaussian returns the model with f(y) = y².
func QuadraticGaussian(y0, rho float64, ou OU) Model {
	return Model{Vol: func(dst, y []float64) { vec.Mul(dst, y, y) }, OU: &ou, Y0: y0, Rho: rho}
}

// LognormalVariance returns the model whose variance follows dv = mu·v dt + zeta·v dW
// from v0. Y is the logarithm of the volatility.
func LognormalVariance(v0, rho, mu, zeta float64) Model {
	return Scott(math.Log(v0)/2, rho, OU{Nu: zeta / 2, Trend: mu/2 - zeta*zeta/4})
}

// Validate reports what is wrong with the model, if anything.
func (m Model) Validate() error {
	err := cmp.Or(
		check.Finite("stochvol: Y0", m.Y0),
		check.Within("stochvol: Rho", m.Rho, -1, 1),
		check.Within("stochvol: Scheme", m.Scheme, Weak2, Euler),
		check.Within("stochvol: Carry", m.Carry, -10, 10),
	)
	ou := m.OU
	switch {
	case m.Vol == nil:
		return check.Missing("stochvol: Vol")
	case ou != nil && (m.Drift != nil || m.Noise != nil):
		return check.Invalid("stochvol: OU", "given beside Drift or Noise", "nil, or alone")
	case ou != nil:
		return cmp.Or(
			err,
			check.Within("stochvol: Kappa", ou.Kappa, 0, 1000),
			check.Finite("stochvol: Theta", ou.Theta),
			check.Within("stochvol: Nu", ou.Nu, 1e-4, 100),
			check.Finite("stochvol: Trend", ou.Trend),
		)
	case m.Drift == nil || m.Noise == nil:
		return check.Missing("stochvol: OU, or Drift and Noise")
	case m.Scheme == OUImproved:
		return check.Missing("stochvol: the OU that OUImproved needs")
	}
	return err
}

// prepare fills in Drift and Noise, and returns the steps, of at most 1/Kappa.
func (m Model) prepare(grid mc.TimeGrid) (Model, []mc.Step, error) {
	if err := cmp.Or(m.Validate(), grid.Validate()); err != nil {
		return m, nil, err
	}
	grid.MaxStep = cmp.Or(grid.MaxStep, usualStep)
	if m.OU != nil {
		ou := *m.OU
		m.Drift = func(dst, y []float64) { vec.Affine(dst, y, -ou.Kappa, ou.Kappa*ou.Theta+ou.Trend) }
		m.Noise = func(dst, _ []float64) { vec.Fill(dst, ou.Nu) }
		m.OU = &ou
		grid.MaxStep = min(grid.MaxStep, 1/math.Abs(ou.Kappa))
	}
	steps, err := grid.Steps(0)
	return m, steps, err
}

const usualStep = 1.0 / 32

// factors are B, W, the area under W, and what is left of the OU noise.
const factors = 4

// The variables of the state, in order. The last is in a Pair's only.
const (
	xVariable = iota
	yVariable
	integralVariable
	undrawnVariable // the variance of log X that is yet to be drawn
	halfVariables   // how many each half of a Pair has
)

// Discretize makes the model an mc.Process.
func (m Model) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if err := m.Validate(); err != nil {
		return mc.Stepper{}, err
	}
	// A pilot run chooses the default step, given the scheme's weak order.
	pilot := stepsize.Pilot{Process: m, Usual: usualStep, Package: "stochvol"}
	if m.Scheme == Weak2 || m.Scheme == OUImproved {
		pilot.Order = 2
	}
	plan, err := stepsize.Graded(grid, pilot.Step)
	if err != nil {
		return mc.Stepper{}, err
	}
	m, steps, err := m.prepare(plan.Grid)
	loadings := perstep.Build(steps, m.loadings)
	whole := mc.Stepper{
		Steps:     steps,
		Breaks:    plan.Breaks,
		Initial:   []float64{1, m.Y0, 0},
		Factors:   factors,
		Lognormal: m.Scheme != CMT,
		// X's own Brownian motion is √(1 − ρ²)·B + ρ·W.
		Driver: []float64{math.Sqrt((1 - m.Rho) * (1 + m.Rho)), m.Rho},
		Advance: func(k int, b *mc.Block) {
			s := stepper{m, b}
			n := s.newNoise(steps[k].Length(), loadings[k], b.Normals)
			drift, deviation := s.step(b.State[yVariable], n)
			if b.Variance != nil {
				vec.MulAdd(b.Variance, deviation, deviation, b.Variance)
			}
			s.move(b.State, steps[k], drift, deviation, n.z)
		},
	}
	whole.HeavyTail = err == nil && stepsize.SpreadsFar(whole)
	return whole, err
}
