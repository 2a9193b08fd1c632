package pde

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/vec"
)

// call returns the payoff of a call on each line of a grid.
func call(grid Grid, strike float64) []float64 {
	values, gain := make([]float64, grid.Size()), make([]float64, len(grid.X.Nodes))
	vec.Affine(gain, grid.X.Nodes, 1, -strike)
	for _, line := range grid.Lines(values) {
		AddPositivePart(line, gain, 1)
	}
	return values
}

func blackCall(x, strike, deviation float64) float64 {
	return max(x-strike, 0) + black.TimeValue(x, strike, deviation)
}

func TestLineSolverIsOfFourthOrderWhereverTheKinkLies(t *testing.T) {
	const vol, steps = 0.3, 400
	random := rand.New(rand.NewPCG(1, 2))
	for nodes, tolerance := range map[int]float64{64: 4e-5, 256: 4e-5 / 200} {
		grid := Grid{X: NewAxis(0.1, 8, nodes, Spacing{Log: true, Core: vol / 2})}
		solver := NewLineSolver(grid.X, func(x float64) Coefficients { return Coefficients{Vol: vol * x} })
		for range 20 {
			strike, x := 0.7+0.6*random.Float64(), 0.7+0.6*random.Float64()
			values := call(grid, strike)
			for range steps {
				solver.Step(values, 1.0/steps)
			}
			testkit.Near(t, fmt.Sprint(nodes, " nodes"), grid.At(values, x, 0), blackCall(x, strike, vol), tolerance)
		}
	}
}

func TestLineSolverDiscounts(t *testing.T) {
	// A bond under dx = vol dW: exp(−xT + vol²T³/6).
	const vol, horizon, steps = 0.02, 10.0, 64
	grid := Grid{X: NewAxis(-0.6, 0.6, 256, Spacing{Core: 0.03})}
	solver := NewLineSolver(grid.X, func(x float64) Coefficients { return Coefficients{Vol: vol, Rate: x} })
	values := make([]float64, grid.Size())
	vec.Fill(values, 1)
	for range steps {
		solver.Step(values, horizon/steps)
	}
	testkit.Relative(t, "bond", grid.At(values, 0.05, 0), math.Exp(-0.05*horizon+vol*vol*math.Pow(horizon, 3)/6), 1e-6)
}

func TestPlaneSolverFollowsAVarianceThatDecays(t *testing.T) {
	const speed, steps = 2.0, 100
	grid := Grid{NewAxis(0.05, 12, 200, Spacing{Log: true, Core: 0.1}), NewAxis(0, 0.3, 31, Spacing{Log: true, Shift: 0.005})}
	solver := NewPlaneSolver(grid, StochasticVol{
		Vol:           func(x float64) float64 { return x },
		VarianceDrift: func(v float64) float64 { return speed * (0.04 - v) },
		VarianceVol:   func(float64) float64 { return 0 },
	})
	values := call(grid, 1.1)
	for range steps {
		solver.Step(values, 1.0/steps)
	}
	for _, v := range []float64{0, 0.03, 0.2} {
		variance := 0.04 - (v-0.04)*math.Expm1(-speed)/speed
		testkit.Near(t, fmt.Sprint("v = ", v), grid.At(values, 0.95, v), blackCall(0.95, 1.1, math.Sqrt(variance)), 5e-6)
	}
}
