package pde

import (
	"math"

	"github.com/riskmc/riskmc/internal/vec"
)

// A Solver takes a function on a grid back in time. It is not safe for concurrent use.
type Solver interface {
	// Step replaces values by their expectation from dt earlier.
	Step(values []float64, dt float64)
}

// sameStep reports whether a factorisation for one step can serve another.
func sameStep(a, b float64) bool {
	const rounding = 1e-11
	return math.Abs(a-b) <= rounding*b
}

// Coefficients are those of dx = Drift dt + Vol dW at one point, and the rate at which
// values are discounted there.
type Coefficients struct{ Drift, Vol, Rate float64 }

// lineSolver steps an equation in one variable.
type lineSolver struct {
	operator band
	dt       float64 // of the factors
	factors  []factorRow
	stage    []float64
}

// NewLineSolver returns the solver of a diffusion in one variable.
func NewLineSolver(x *Axis, at func(x float64) Coefficients) Solver {
	// operator = Drift·∂ + Vol²/2·∂² − Rate
	first, second := x.derivatives()
	rates := make([]float64, len(x.Nodes))
	operator := combine(first, second, func(i int) (float64, float64) {
		c := at(x.Nodes[i])
		rates[i] = c.Rate
		return c.Drift, c.Vol * c.Vol / 2
	})
	vec.AddScaled(operator[centre], operator[centre], rates, -1)
	return &lineSolver{operator: operator, factors: make([]factorRow, len(rates)), stage: make([]float64, len(rates))}
}

// Nørsett's restricted Padé approximation, exp z ≈ Σ stageWeights[k]/(1 − pole·z)ᵏ⁺¹.
// It is of third order, needs one factorisation, and damps a kink's short waves at once.
const (
	pole        = 0.43586652150845900
	thirdWeight = 1/(2*pole*pole) - 2/pole + 1
	nextWeight  = 1/pole - 1 - 2*thirdWeight
)

var stageWeights = [...]float64{1 - nextWeight - thirdWeight, nextWeight, thirdWeight}

func (s *lineSolver) Step(values []float64, dt float64) {
	if !sameStep(s.dt, dt) {
		s.dt = dt
		s.operator.factorize(s.factors, pole*dt)
	}
	// values = Σ weight·stage, where each stage is (1 − pole·dt·operator)⁻¹ times the one before
	vec.Copy(s.stage, values)
	clear(values)
	for _, weight := range stageWeights {
		solve(s.factors, s.stage)
		vec.AddScaled(values, values, s.stage, weight)
	}
}
