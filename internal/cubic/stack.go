package cubic

import (
	"math"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/vec"
)

// Stack is many tables with one guide, so that each element of a slice can read another on the vector kernels.
type Stack struct {
	tables   []*Table
	from, to float64 // the range of them all
	slots    int     // of each table
	pieces   []Piece // each table's in turn, between a constant one at either end
	guide    vec.Guide
}

// NewStack takes one or more tables.
func NewStack(tables []*Table) *Stack {
	// A table has this many slots, within a budget of 8 MiB for all.
	const fewestSlots, mostSlots, budget = 64, 2048, 1 << 21
	s := &Stack{tables: tables, from: math.Inf(1), to: math.Inf(-1)}
	s.slots = min(max(budget/len(tables), fewestSlots), mostSlots)
	for _, t := range tables {
		s.from, s.to = min(s.from, t.from), max(s.to, t.to)
	}
	s.guide.Scale = 1 // a position counts slots
	for _, t := range tables {
		s.add(t)
	}
	return s
}

// add appends a table's pieces and slots.
func (s *Stack) add(t *Table) {
	k := len(s.pieces)
	s.pieces = append(s.pieces, Piece{From: s.from, C: vec.Cubic{t.At(t.from)}})
	s.pieces = append(s.pieces, t.Pieces()...)
	s.pieces = append(s.pieces, Piece{From: t.to, C: vec.Cubic{t.At(t.to)}}, Piece{From: math.Inf(1)})

	const early = 1e-3 // of a slot, so that rounding in a position cannot skip a piece
	for slot := range s.slots {
		start := s.from + (float64(slot)-early)/s.slotsInUnit()
		for s.pieces[k+1].From <= start {
			k++
		}
		s.guide.First = append(s.guide.First, int32(k))
	}
}

// slotsInUnit leaves a slot to spare at the top, so that rounding cannot reach the next table's.
func (s *Stack) slotsInUnit() float64 { return float64(s.slots-1) / (s.to - s.from) }

// Map sets dst[i] to the table whose index is the whole number which[i], at x[i]. The slices have at most arena.Chunk
// elements, and dst may be x.
func (s *Stack) Map(dst, x, which []float64, scratch *arena.Arena) {
	defer scratch.Release(scratch.Mark())
	inside, position, past := scratch.Take(len(x)), scratch.Take(len(x)), scratch.Take(len(x))
	vec.Clamp(inside, x, s.from, s.to)

	// position = slots·which + (x − from)·slots in a unit + a nudge, which keeps the lowest x out of the table before
	const nudge = 1e-4
	vec.Affine(position, inside, 1, -s.from)
	vec.Combine(position, nudge, vec.Times(s.slotsInUnit(), position), vec.Times(float64(s.slots), which))
	s.guide.Guess(dst, past, inside, position, s.pieces)

	var wrong [arena.Chunk]int32
	for _, i := range vec.Above(wrong[:], past, -math.SmallestNonzeroFloat64) {
		dst[i] = s.tables[int(which[i])].At(inside[i])
	}
}
