package option

import (
	"errors"
	"math"

	"github.com/riskmc/riskmc/internal/pde"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// A Factor is what options may depend on.
type Factor interface {
	// Gain empties a net into its value at time t, for a lattice that runs up to a horizon.
	Gain(claims *linear.Net, t, horizon float64) linear.Function

	// lattice returns one that runs up to a horizon.
	lattice(horizon float64, r Resolution) (*lattice, error)
	// start returns the first variable today.
	start() float64
	// state returns the lattice's variables on a date.
	state(b *scenario.Block, date *scenario.Slot) (x, v []float64)
	// prices returns today's values of the positive parts of some gains at one expiry, or nil
	// if there is no formula.
	prices(expiry float64, gains []linear.Function) ([]float64, error)
}

// ErrUnresolved says that no lattice within the limits is accurate enough, so the options
// must be valued in another way.
var ErrUnresolved = errors.New("the lattice is too coarse")

// Resolution says how fine a lattice may be.
type Resolution struct {
	// MaxNodes limits the size of a table.
	MaxNodes int
	// Unchecked spares the comparison with today's prices, and any refinement.
	Unchecked bool

	fineness fineness
}

// Rough returns a resolution that is some eight times cheaper, for a pilot run.
func (r Resolution) Rough() Resolution {
	return Resolution{MaxNodes: r.MaxNodes, Unchecked: true, fineness: coarse}
}

// fineness is the number of times that the usual cells and steps are halved.
type fineness int

const (
	coarse fineness = iota - 1
	usual
	fine
)

func (r Resolution) factor() float64 { return math.Exp2(float64(r.fineness)) }

// The usual sizes give today's prices to about 1e-7 of the forward in one variable, and to
// about 1e-5 in two. Under the least sizes, a regression is better.
const (
	lineNodes      = 512
	leastLineNodes = 64

	planeNodesX, planeNodesV = 256, 32
	leastPlaneScale          = 0.3
)

func (r Resolution) line() (nodes int, err error) {
	nodes = min(int(lineNodes*r.factor()), r.MaxNodes)
	if nodes < leastLineNodes {
		return 0, ErrUnresolved
	}
	return nodes, nil
}

func (r Resolution) plane() (x, v int, err error) {
	scale := min(r.factor(), math.Sqrt(float64(r.MaxNodes)/(planeNodesX*planeNodesV)))
	if scale < leastPlaneScale {
		return 0, 0, ErrUnresolved
	}
	const vector = 8 // lines of whole vectors are the fastest
	return int(scale*planeNodesX) / vector * vector, int(scale * planeNodesV), nil
}

// lattice is a factor's backward equation on a grid.
type lattice struct {
	pde.Grid
	horizon    float64
	x0, v0     float64 // today's state
	smallMove  float64 // of the first variable: a tenth of its deviation
	refinement float64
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
	return max(int(math.Ceil(length/step-1e-6)), 1)
}

func (l *lattice) today(values []float64) float64 { return l.At(values, l.x0, l.v0) }
