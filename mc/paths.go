package mc

import "github.com/riskmc/riskmc/internal/arena"

// Paths holds simulated paths at the dates of a grid. The slices that its
// methods return have one element for each path, and must not be changed.
type Paths struct {
	dates     []float64
	variables int
	n, stride int
	rows      int       // on each date: the variables, and any hidden from a view
	data      []float64 // by date, then variable, then path
	batch     int
	scratch   *arena.Arena
}

func newPaths(dates []float64, variables, capacity int) *Paths {
	stride := (capacity + 7) &^ 7 // rows start on cache lines
	return &Paths{
		dates:     dates,
		variables: variables,
		rows:      variables,
		n:         capacity,
		stride:    stride,
		data:      arena.Large(len(dates) * variables * stride),
	}
}

// Len returns the number of paths.
func (p *Paths) Len() int { return p.n }

// Batch returns the number of the batch that a payoff's paths belong to. It is 0 after Simulate.
func (p *Paths) Batch() int { return p.batch }

// Dates returns the grid's dates.
func (p *Paths) Dates() []float64 { return p.dates }

// Variables returns the number of state variables.
func (p *Paths) Variables() int { return p.variables }

// State returns a state variable at the date with the given index.
// It panics if either is out of range.
func (p *Paths) State(date, variable int) []float64 {
	if uint(date) >= uint(len(p.dates)) || uint(variable) >= uint(p.variables) {
		panic("mc: date or state variable out of range")
	}
	return p.data[(date*p.rows+variable)*p.stride:][:p.n:p.n]
}

// AppendState appends every state variable at the date with the given index.
func (p *Paths) AppendState(dst [][]float64, date int) [][]float64 {
	for j := range p.variables {
		dst = append(dst, p.State(date, j))
	}
	return dst
}

// Level returns state variable 0 at the date with the given index.
func (p *Paths) Level(date int) []float64 { return p.State(date, 0) }

// Final returns state variable 0 at the last date.
func (p *Paths) Final() []float64 { return p.State(len(p.dates)-1, 0) }

// Scratch returns a slice of Len elements with arbitrary contents. Inside a
// Payoff it is the caller's until Evaluate returns, and costs no allocation.
func (p *Paths) Scratch() []float64 { return p.scratch.Take(p.n) }

// View returns the same paths with only the state variables from to to − 1, such
// as those of one part of a joint process. It panics if they are out of range.
func (p *Paths) View(from, to int) Paths {
	if from < 0 || to <= from || to > p.variables {
		panic("mc: state variables out of range")
	}
	view := *p
	view.data = p.data[from*p.stride:]
	view.variables = to - from
	return view
}
