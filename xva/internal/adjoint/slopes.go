package adjoint

import (
	"slices"

	"github.com/riskmc/riskmc/internal/vec"
)

// Slope is a derivative in one input.
type Slope struct {
	Column int
	Weight float64
}

// Slopes is a gradient that has few entries.
type Slopes []Slope

// Add adds to one entry.
func (s *Slopes) Add(column int, weight float64) {
	for i := range *s {
		if (*s)[i].Column == column {
			(*s)[i].Weight += weight
			return
		}
	}
	if weight != 0 {
		*s = append(*s, Slope{column, weight})
	}
}

// AddScaled adds a multiple of another gradient.
func (s *Slopes) AddScaled(other Slopes, scale float64) {
	for _, slope := range other {
		s.Add(slope.Column, scale*slope.Weight)
	}
}

// AddTo adds a multiple of the gradient to one that has every column.
func (s Slopes) AddTo(gradient []float64, scale float64) {
	for _, slope := range s {
		gradient[slope.Column] += scale * slope.Weight
	}
}

// Runs is a gradient whose entries are neighbours, as those of a curve are.
type Runs []run

type run struct {
	first   int
	weights []float64
}

// Compress returns a gradient without its long stretches of zeros.
func Compress(gradient []float64) (runs Runs) {
	const longestGap = 32 // zeros, which cost about as much as a run of its own
	for first := 0; first < len(gradient); first++ {
		if gradient[first] == 0 {
			continue
		}
		last := first
		for next := first; next < min(len(gradient), last+longestGap); next++ {
			if gradient[next] != 0 {
				last = next
			}
		}
		runs = append(runs, run{first, slices.Clone(gradient[first : last+1])})
		first = last
	}
	return runs
}

// AddTo is as for Slopes.
func (r Runs) AddTo(gradient []float64, scale float64) {
	for _, run := range r {
		part := gradient[run.first:][:len(run.weights)]
		vec.AddScaled(part, part, run.weights, scale)
	}
}

// A Curve adds a multiple of the gradient of its logarithm at a time.
type Curve func(dst *Slopes, t, scale float64)

// Inputs says how a world depends on the columns.
type Inputs struct {
	Columns int
	// The curves are by currency, by index and by asset.
	Discounts, Indexes, Forwards []Curve
	// Spots holds the gradient of each currency's log price.
	Spots []Slopes
	// Vols are by part, and nil for one that is not Gaussian.
	Vols []*Vol
}

// Figure is one adjustment, on a block of paths.
type Figure struct {
	// These hold its derivatives on each path: in a ledger's discounted values and unpaid flows, and in the logarithm
	// of each date's discount factor while those stay fixed. A row of zeros may be nil.
	Value, Unpaid, Deflator [][]float64
	// Gradient gathers the result.
	Gradient []float64
}
