package mc

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// A Process is a model together with a way to simulate it.
//
// State variable 0 is the level. For an equity or FX model it is S(t)/F(0,t),
// which starts at 1 and has mean 1; the market's forward curve supplies the
// drift. All state variables together must be a Markov state.
type Process interface {
	// Discretize validates the model and prepares to simulate it on a grid.
	Discretize(grid TimeGrid) (Stepper, error)
}

// maxWidth limits the state variables and the factors of a process.
const maxWidth = 1024

// Stepper is a Process prepared for one grid.
type Stepper struct {
	// Steps come from the grid's Steps method.
	Steps []Step
	// Initial holds the value of each state variable at time 0.
	Initial []float64
	// Factors is the number of independent standard normals that drive a step.
	Factors int
	// Advance moves a block over Steps[step]. It is called from several
	// goroutines at once, each with a block of its own.
	Advance func(step int, b *Block)

	// Breaks are the times that the process gave to the grid's WithBreaks. A Joint process gives them to its others.
	Breaks []float64
	// Driver is the unit vector of factors that makes the level's Brownian motion,
	// which a Joint process correlates. Nil means factor 0.
	Driver []float64
	// Reverts says that factor 1 comes from the same Brownian motion W as factor 0. It is what W's move leaves
	// open of the integral of (1 − exp(−Reversion·(the step's end − s)))/Reversion dW(s). A Joint process
	// correlates it too.
	Reverts   bool
	Reversion float64
	// NoDriver says that there is no such vector, so a Joint process refuses to
	// correlate this one.
	NoDriver bool
	// Decorrelation is the share of a correlation that a step gets wrong, for each year
	// of its length. A Joint process shortens its default steps to keep that small.
	Decorrelation float64
	// NotPrice marks a level whose paths are not those of a price: they need weights,
	// say, or lack part of their noise. Package xva refuses it as an asset.
	NotPrice bool
	// Derived is the number of leading state variables that only restate the
	// others, so that a regression can leave them out.
	Derived int
	// WholeBatch makes each block a whole batch, for a process whose paths depend
	// on each other.
	WholeBatch bool
	// NotMartingale marks a level that has mean 1 but is not a martingale.
	NotMartingale bool
	// HeavyTail marks a level whose mean of 1 comes partly from paths too rare for a run to see. The calls of a
	// European or an arithmetic Asian are then priced from their puts, by parity.
	HeavyTail bool
	// Lognormal promises that factor 0 moves nothing but the level, which it
	// multiplies by exp(s·z) for some s that the other draws decide; and that Advance
	// adds s² to the block's Variance. It allows Config.Conditioning.
	Lognormal bool
}

func (s Stepper) validate(grid TimeGrid) error {
	if s.Advance == nil {
		return check.Missing("mc: Stepper.Advance")
	}
	var observed []float64
	if grid.Dates[0] == 0 {
		observed = append(observed, 0)
	}
	for _, step := range s.Steps {
		if step.Observed {
			observed = append(observed, step.To)
		}
	}
	if !slices.Equal(observed, grid.Dates) {
		what := fmt.Sprintf("observed at %d dates", len(observed))
		return check.Invalid("mc: Stepper.Steps", what, "observed at the grid's dates; use TimeGrid.Steps")
	}
	fewestFactors := 0
	if s.Reverts {
		fewestFactors = 2
	}
	return cmp.Or(
		check.Within("mc: Stepper.Initial length", len(s.Initial), 1, maxWidth),
		check.Each("mc: Stepper.Initial", s.Initial, check.Finite),
		check.Within("mc: Stepper.Derived", s.Derived, 0, len(s.Initial)-1),
		check.Within("mc: Stepper.Driver length", len(s.Driver), 0, max(s.Factors, 0)),
		check.Within("mc: Stepper.Decorrelation", s.Decorrelation, 0, math.Inf(1)),
		check.Within("mc: Stepper.Factors", s.Factors, fewestFactors, maxWidth),
		check.Finite("mc: Stepper.Reversion", s.Reversion),
	)
}

// NewBlock returns n paths in the initial state, for stepping by hand with Step,
// as a nested simulation or a particle method must.
func (s Stepper) NewBlock(n int, stream *Stream) *Block {
	b := &Block{
		State:   make([][]float64, len(s.Initial)),
		Normals: make([][]float64, s.Factors),
		Stream:  stream,
		scratch: new(arena.Arena),
	}
	cutRows(b.State, make([]float64, n*len(s.Initial)), n)
	cutRows(b.Normals, make([]float64, n*s.Factors), n)
	for j, x := range s.Initial {
		vec.Fill(b.State[j], x)
	}
	return b
}

// Step draws normals for a block from NewBlock, and advances it over Steps[step].
func (s Stepper) Step(step int, b *Block) error {
	for _, z := range b.Normals {
		b.Stream.Normals(z)
	}
	b.scratch.Release(0)
	s.Advance(step, b)
	return b.err
}

// Block is a group of paths that a Stepper advances together.
// Every slice has one element for each path.
type Block struct {
	// State holds the state variables, to be updated in place.
	State [][]float64
	// Normals holds this step's draws of each factor. They may be overwritten.
	Normals [][]float64
	// Stream serves schemes that need other draws as well.
	Stream *Stream
	// Variance is nil unless the run conditions; see Stepper.Lognormal.
	Variance []float64

	scratch *arena.Arena
	err     error
	done    <-chan struct{}
}

// Cancelled reports whether the run is being abandoned. A slow Advance should ask
// from time to time, and return if it is.
func (b *Block) Cancelled() bool {
	select {
	case <-b.done:
		return true
	default:
		return false
	}
}

// Fail ends the run with an error once Advance returns.
func (b *Block) Fail(err error) { b.err = cmp.Or(b.err, err) }

// Len returns the number of paths.
func (b *Block) Len() int {
	if len(b.State) == 0 {
		return 0
	}
	return len(b.State[0])
}

// Scratch returns a slice of Len elements with arbitrary contents, which is the
// caller's until Advance returns. The memory is reused, not allocated anew.
func (b *Block) Scratch() []float64 { return b.scratch.Take(b.Len()) }
