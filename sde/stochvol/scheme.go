package stochvol

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// stepper is a prepared model at work on a block.
type stepper struct {
	Model
	*mc.Block
}

// move multiplies X by exp(drift + deviation·z), and carries the integral along.
func (s stepper) move(state [][]float64, step mc.Step, drift, deviation, z []float64) {
	x, integral := state[xVariable], state[integralVariable]
	vec.AddScaled(integral, integral, x, step.Length()/2*math.Exp(s.Carry*step.From))
	vec.MulExp(x, x, s.plus(drift, 1, s.times(deviation, z)), 1, 0)
	vec.AddScaled(integral, integral, x, step.Length()/2*math.Exp(s.Carry*step.To))
}

// step advances y in place. Log X moves by drift plus deviation times B's normal.
//
// In the formulas, ψ = f², g = σ·f′, F′ = f/σ, and a subscript 1 marks the end of the step.
func (s stepper) step(y []float64, n noise) (drift, deviation []float64) {
	dt := n.dt
	own := (1 - s.Rho) * (1 + s.Rho) // B's share of the variance
	f := s.at(s.Vol, y)
	next := s.next(y, f, n)
	psi := s.times(f, f)
	switch s.Scheme {
	case Weak2:
		// drift = ρ·ΔF + (h + h₁)·dt/2,    deviation² = own·(ψ + ψ₁)·dt/2
		drift = s.plus(s.primitive(y, next), dt/2, s.plus(s.h(y), 1, s.h(next)))
		deviation = s.root(own*dt/2, s.plus(psi, 1, s.psi(next)))
	case WeakTraj1:
		// drift = ρ·ΔF + h·dt,    deviation² = own·(ψ·dt + 2·f·g·area)
		drift = s.plus(s.primitive(y, next), dt, s.h(y))
		deviation = s.root(own, s.plus(s.scale(dt, psi), 2, s.times(s.times(f, s.volOfVol(y)), n.area)))
	case OUImproved:
		// drift = ρ·ΔF + ∫h dt,    deviation² = own·∫ψ dt
		drift = s.plus(s.primitive(y, next), 1, s.taylor(s.h, y, n))
		deviation = s.root(own, s.taylor(s.psi, y, n))
	case IJK:
		// drift = −(ψ + ψ₁)·dt/4 + ρ·f·ΔW + ρ·g·(ΔW² − dt)/2,    deviation = √(own·dt)·(f + f₁)/2
		end := s.at(s.Vol, next)
		drift = s.plus(s.scale(-dt/4, s.plus(psi, 1, s.times(end, end))), s.Rho, s.times(f, n.w))
		drift = s.plus(drift, s.Rho/2, s.times(s.volOfVol(y), s.affine(1, s.times(n.w, n.w), -dt)))
		deviation = s.scale(math.Sqrt(own*dt)/2, s.plus(f, 1, end))
	case CMT:
		// drift = −ψ·dt/2 + ρ·f·ΔW + ρ·g·(ΔW² − ΔB²)/2,    deviation = √(own·dt)·(f + g·ΔW)
		g := s.volOfVol(y)
		drift = s.plus(s.scale(-dt/2, psi), s.Rho, s.times(f, n.w))
		drift = s.plus(drift, s.Rho/2, s.times(g, s.plus(s.times(n.w, n.w), -dt, s.times(n.z, n.z))))
		deviation = s.scale(math.Sqrt(own*dt), s.plus(f, 1, s.times(g, n.w)))
	case Euler:
		// drift = −ψ·dt/2 + ρ·f·ΔW,    deviation = √(own·dt)·f
		drift = s.plus(s.scale(-dt/2, psi), s.Rho, s.times(f, n.w))
		deviation = s.scale(math.Sqrt(own*dt), f)
	}
	vec.Copy(y, next)
	return drift, deviation
}

// next returns Y at the end of the step.
func (s stepper) next(y, f []float64, n noise) []float64 {
	if s.OU != nil && s.Scheme != CMT {
		// exactly: Y₁ = exp(−κ·dt)·Y + (κ·θ + trend)·(1 − exp(−κ·dt))/κ + ν·ou
		ou := s.OU
		pull := (ou.Kappa*ou.Theta + ou.Trend) * n.dt * special.Decay(ou.Kappa*n.dt)
		mean := s.affine(math.Exp(-ou.Kappa*n.dt), y, pull)
		return s.plus(mean, ou.Nu, n.ou)
	}
	if s.Scheme == Weak2 {
		return s.ninomiyaVictoir(y, n)
	}
	// Euler: Y₁ = Y + b·dt + σ·ΔW
	sigma := s.at(s.Noise, y)
	next := s.plus(s.plus(y, n.dt, s.at(s.Drift, y)), 1, s.times(sigma, n.w))
	if s.Scheme != Euler { // Milstein adds σ·σ′·(ΔW² − dt)/2
		next = s.plus(next, 0.5, s.times(s.times(sigma, s.slope(s.Noise, y)), s.affine(1, s.times(n.w, n.w), -n.dt)))
	}
	if s.Scheme == CMT {
		// The term σ·(σf′/f)·(1 − z²)·dt/2 has mean zero. Near a zero of f it is kept to the size of the step's noise.
		s.checkSign(f)
		ratio := s.over(s.volOfVol(y), f)
		most := 1 / math.Sqrt(n.dt)
		vec.Clamp(ratio, ratio, -most, most)
		next = s.plus(next, n.dt/2, s.times(s.times(sigma, ratio), s.affine(-1, s.times(n.z, n.z), 1)))
	}
	return next
}

// ninomiyaVictoir returns Y at the end of the step, by following Stratonovich's drift b − σ·σ′/2 for half of it, then σ
// for a time ΔW, and then that drift again.
func (s stepper) ninomiyaVictoir(y []float64, n noise) []float64 {
	half := s.affine(0, y, n.dt/2)
	drift := func(y []float64) []float64 {
		return s.plus(s.at(s.Drift, y), -0.5, s.times(s.at(s.Noise, y), s.slope(s.Noise, y)))
	}
	sigma := func(y []float64) []float64 { return s.at(s.Noise, y) }
	y = s.flow(drift, y, half)
	y = s.flow(sigma, y, n.w)
	return s.flow(drift, y, half)
}

// checkSign fails the run if f has both signs, on more than a stray path.
func (s stepper) checkSign(f []float64) {
	const stray, oneStrayIn = 3, 64 // so many paths may stray, or one in so many
	negative := floats.Count(func(x float64) bool { return x < 0 }, f)
	if min(negative, len(f)-negative) > max(stray, len(f)/oneStrayIn) {
		s.Fail(check.Invalid("stochvol: Vol", "of both signs along the paths",
			"of one for CMT, which divides by it; use Weak2"))
	}
}

// flow follows a vector field for a time on each path, by one Runge-Kutta step.
// Its error is of the fifth degree in ΔW, and so of weak order 2.
func (s stepper) flow(field func(y []float64) []float64, y, time []float64) []float64 {
	k1 := s.times(field(y), time)
	k2 := s.times(field(s.plus(y, 0.5, k1)), time)
	k3 := s.times(field(s.plus(y, 0.5, k2)), time)
	k4 := s.times(field(s.plus(y, 1, k3)), time)
	return s.plus(s.plus(y, 1.0/6, s.plus(k1, 1, k4)), 1.0/3, s.plus(k2, 1, k3))
}

// psi returns f².
func (s stepper) psi(y []float64) []float64 {
	f := s.at(s.Vol, y)
	return s.times(f, f)
}

// volOfVol returns σ·f′.
func (s stepper) volOfVol(y []float64) []float64 {
	return s.times(s.at(s.Noise, y), s.slope(s.Vol, y))
}

// h returns the drift of log X − ρ·F(Y): −f²/2 − ρ·(b·f/σ + (σ·f′ − f·σ′)/2).
func (s stepper) h(y []float64) []float64 {
	f := s.at(s.Vol, y)
	// rate = b/σ − σ′/2, and an OU process has no σ′
	rate := s.over(s.at(s.Drift, y), s.at(s.Noise, y))
	if s.OU == nil {
		rate = s.plus(rate, -0.5, s.slope(s.Noise, y))
	}
	return s.plus(s.times(f, s.plus(s.scale(-0.5, f), -s.Rho, rate)), -s.Rho/2, s.volOfVol(y))
}

// primitive returns ρ·(F(next) − F(y)), where F′ = f/σ, by Gauss's rule of three points.
func (s stepper) primitive(y, next []float64) []float64 {
	width := s.plus(next, -1, y)
	sum := s.scale(0, y)
	for i, weight := range [...]float64{5.0 / 18, 8.0 / 18, 5.0 / 18} {
		at := s.plus(y, 0.5+float64(i-1)*math.Sqrt(0.15), width) // the nodes on [0, 1] are ½ and ½ ± √(3/20)
		sum = s.plus(sum, s.Rho*weight, s.over(s.at(s.Vol, at), s.at(s.Noise, at)))
	}
	return s.times(sum, width)
}

// taylor returns the Itô-Taylor expansion of ∫g(Y) dt over the step, for an OU process:
//
//	g·dt + g′·(ν·area + b·dt²/2) + g″·ν²·dt²/4.
func (s stepper) taylor(g func(y []float64) []float64, y []float64, n noise) []float64 {
	at, above, below := g(y), g(s.affine(1, y, difference)), g(s.affine(1, y, -difference))
	slope := s.scale(0.5/difference, s.plus(above, -1, below))
	bend := s.plus(s.plus(above, 1, below), -2, at) // g″·difference²
	shift := s.plus(s.scale(s.OU.Nu, n.area), n.dt*n.dt/2, s.at(s.Drift, y))
	linear := s.plus(s.scale(n.dt, at), 1, s.times(slope, shift))
	return s.plus(linear, math.Pow(s.OU.Nu*n.dt/difference, 2)/4, bend)
}
