package option

import (
	"math"

	"github.com/riskmc/riskmc/internal/pde"
)

// movesInDeviation is the number of a lattice's small moves in a deviation of its first variable.
const movesInDeviation = 10

// lattice is a factor's backward equation on a grid.
type lattice struct {
	pde.Grid
	horizon    float64
	x0, v0     float64 // today's state
	smallMove  float64 // of the first variable
	refinement float64 // the number of steps that replace a usual one
	// retreat takes values from one time back to an earlier one, in equal steps.
	retreat func(values []float64, from, to float64, steps int)
}

// equalSteps is lattice.retreat for an equation that does not change with time, on its own clock if it has one.
func equalSteps(solver pde.Solver, clock func(t float64) float64) func(values []float64, from, to float64, steps int) {
	return func(values []float64, from, to float64, steps int) {
		if clock != nil {
			from, to = clock(from), clock(to)
		}
		if from <= to {
			return
		}
		for range steps {
			solver.Step(values, (from-to)/float64(steps))
		}
	}
}

// steps returns how many to take over a time, on the way to a table that comes some time
// before the nearest kink.
func (l *lattice) steps(length, sinceKink float64) int {
	// A kink needs some steps to smooth out. In one variable they are cheap.
	afterKink, inHorizon := 16.0, 128.0
	if l.V != nil {
		afterKink, inHorizon = 8, 64
	}
	const mostInHorizon = 4000 // by then a kink is narrower than a cell
	step := max(min(sinceKink/afterKink, l.horizon/inHorizon), l.horizon/mostInHorizon) / l.refinement
	const rounding = 1e-6 // which must not add a step
	return max(int(math.Ceil(length/step-rounding)), 1)
}

func (l *lattice) today(values []float64) float64 { return l.At(values, l.x0, l.v0) }
