package option

import (
	"errors"
	"math"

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

// factor returns the number of cells, or of steps, that replace a usual one.
func (r Resolution) factor() float64 { return math.Exp2(float64(r.fineness)) }

// The usual sizes give today's prices to about 1e-7 of the forward in one variable, and to
// about 1e-5 in two. Under the least sizes, a regression is better.
const (
	lineNodes      = 512
	leastLineNodes = 64

	planeNodesX, planeNodesV = 256, 32
	leastPlaneScale          = 0.3
)

// line returns the number of nodes in one variable.
func (r Resolution) line() (nodes int, err error) {
	nodes = min(int(lineNodes*r.factor()), r.MaxNodes)
	if nodes < leastLineNodes {
		return 0, ErrUnresolved
	}
	return nodes, nil
}

// plane returns those in two, which keep their usual ratio.
func (r Resolution) plane() (x, v int, err error) {
	scale := min(r.factor(), math.Sqrt(float64(r.MaxNodes)/(planeNodesX*planeNodesV)))
	if scale < leastPlaneScale {
		return 0, 0, ErrUnresolved
	}
	const vector = 8 // lines of whole vectors are the fastest
	return int(scale*planeNodesX) / vector * vector, int(scale * planeNodesV), nil
}
