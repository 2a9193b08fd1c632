package pde

import (
	"math"

	"github.com/riskmc/riskmc/internal/vec"
)

// StochasticVol is the pair dx = Vol(x)·√v dW, dv = VarianceDrift(v) dt + VarianceVol(v) dZ.
type StochasticVol struct {
	Vol                        func(x float64) float64
	VarianceDrift, VarianceVol func(v float64) float64
	Correlation                float64
}

// planeSolver steps an equation in two variables. Its operator is the sum of
//
//	along:  v·Vol(x)²/2 ∂xx
//	across: VarianceDrift ∂v + VarianceVol²/2 ∂vv
//	mixed:  (Vol(x) ∂x)(Correlation·√v·VarianceVol ∂v)
type planeSolver struct {
	grid           Grid
	along, across  band // along is for v = 1
	mixedX, mixedV band

	dt            float64 // of the factors
	alongFactors  [][]factorRow
	acrossFactors []factorRow

	change, estimate           []float64
	changeLines, estimateLines [][]float64
	padded, product            []float64 // a line with two zeros at each end, and a line
}

// NewPlaneSolver returns the solver of a diffusion with a random variance.
func NewPlaneSolver(grid Grid, model StochasticVol) Solver {
	x, v := grid.X.Nodes, grid.V.Nodes
	s := &planeSolver{
		grid:          grid,
		acrossFactors: make([]factorRow, len(v)),
		change:        make([]float64, grid.Size()),
		estimate:      make([]float64, grid.Size()),
		padded:        make([]float64, len(x)+2*centre),
		product:       make([]float64, len(x)),
	}
	s.changeLines, s.estimateLines = grid.Lines(s.change), grid.Lines(s.estimate)
	for range v {
		s.alongFactors = append(s.alongFactors, make([]factorRow, len(x)))
	}
	// Where a second derivative is dropped, at an end, the mixed one must go too.
	inside := func(i int, nodes []float64) float64 {
		if i == 0 || i == len(nodes)-1 {
			return 0
		}
		return 1
	}
	first, second := grid.X.derivatives()
	s.along = combine(first, second, func(i int) (float64, float64) { return 0, square(model.Vol(x[i])) / 2 })
	s.mixedX = combine(first, second, func(i int) (float64, float64) { return inside(i, x) * model.Vol(x[i]), 0 })
	first, second = grid.V.derivatives()
	s.across = combine(first, second, func(j int) (float64, float64) {
		return model.VarianceDrift(v[j]), square(model.VarianceVol(v[j])) / 2
	})
	s.mixedV = combine(first, second, func(j int) (float64, float64) {
		return inside(j, v) * model.Correlation * math.Sqrt(v[j]) * model.VarianceVol(v[j]), 0
	})
	return s
}

func square(x float64) float64 { return x * x }

// implicitness is the least θ at which the modified Craig-Sneyd scheme is stable at any
// correlation (in 't Hout and Welfert, Applied Numerical Mathematics 59, 2009).
const implicitness = 1.0 / 3

// Step is the modified Craig-Sneyd scheme, which is of second order. With
// S = (1 − θ·dt·along)(1 − θ·dt·across), it is
//
//	change   = dt·(along + across + mixed)·values
//	estimate = S⁻¹·change
//	values  += S⁻¹·(change + dt·((½ − θ)(along + across) + ½·mixed)·estimate)
func (s *planeSolver) Step(values []float64, dt float64) {
	if !sameStep(s.dt, dt) {
		s.dt = dt
		s.across.factorize(s.acrossFactors, implicitness*dt)
		for j, v := range s.grid.V.Nodes {
			s.along.factorize(s.alongFactors[j], implicitness*dt*v)
		}
	}
	clear(s.change)
	s.addToChange(values, dt, dt)
	vec.Copy(s.estimate, s.change)
	s.solve(s.estimateLines)
	s.addToChange(s.estimate, (0.5-implicitness)*dt, dt/2)
	s.solve(s.changeLines)
	vec.AddScaled(values, values, s.change, 1)
}

// addToChange adds (pure·(along + across) + mixed·mixed)·values to the change.
func (s *planeSolver) addToChange(values []float64, pure, mixed float64) {
	width := len(s.product)
	inner := s.padded[centre:][:width]
	for j, change := range s.changeLines {
		// The term along the line.
		vec.Copy(inner, values[j*width:][:width])
		s.along.multiply(s.product, s.padded)
		vec.AddScaled(change, change, s.product, pure*s.grid.V.Nodes[j])

		// The term across the lines. The same pass gathers mixedV·values in inner, for the mixed term.
		clear(inner)
		for k := range s.across {
			near := j + k - centre
			if near >= 0 && near < len(s.changeLines) {
				line := values[near*width:][:width]
				vec.AddScaled(change, change, line, pure*s.across[k][j])
				vec.AddScaled(inner, inner, line, s.mixedV[k][j])
			}
		}
		s.mixedX.multiply(s.product, s.padded)
		vec.AddScaled(change, change, s.product, mixed)
	}
}

// solve multiplies by S⁻¹.
func (s *planeSolver) solve(lines [][]float64) {
	j := 0
	for ; j+1 < len(lines); j += 2 {
		solvePair(s.alongFactors[j], s.alongFactors[j+1], lines[j], lines[j+1])
	}
	if j < len(lines) {
		solve(s.alongFactors[j], lines[j])
	}
	solveAcross(s.acrossFactors, lines)
}
