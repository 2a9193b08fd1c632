package cubic

import (
	"math"
	"math/bits"
	"slices"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/vec"
)

// Piece is a cubic, which holds up to the next piece.
type Piece = vec.Piece

// Hermite returns the cubic with given values and slopes at two points.
func Hermite(x0, x1, y0, y1, slope0, slope1 float64) Piece {
	h := x1 - x0
	secant := (y1 - y0) / h
	square, cube := (3*secant-2*slope0-slope1)/h, (slope0+slope1-2*secant)/h/h
	return Piece{From: x0, C: vec.Cubic{y0, slope0, square, cube}}
}

// Table is a piecewise cubic function, constant outside its range.
type Table struct {
	pieces   []Piece // and one that starts at +Inf
	from, to float64
	guide    vec.Guide
}

// New returns the table of pieces in order, of which the last ends at to.
func New(pieces []Piece, to float64) *Table {
	t := &Table{pieces: slices.Concat(pieces, []Piece{{From: math.Inf(1)}}), from: pieces[0].From, to: to}
	// With some 32 slots to a piece few hold a knot, and 2¹⁴ of them still fit the second-level cache.
	const slotsPerPiece, mostSlotBits = 32, 14
	slots := 1 << min(bits.Len(uint(slotsPerPiece*len(pieces))), mostSlotBits)
	t.guide = vec.Guide{First: make([]int32, slots+1), From: t.from, Scale: float64(slots) / (to - t.from)}
	// Each slot points to the piece that holds its left edge.
	var i int32
	for slot := range t.guide.First {
		for t.pieces[i+1].From <= t.from+float64(slot)/t.guide.Scale {
			i++
		}
		t.guide.First[slot] = i
	}
	return t
}

// Pieces returns the pieces, which must not be changed.
func (t *Table) Pieces() []Piece { return t.pieces[:len(t.pieces)-1] }

// At returns the function's value, which is NaN for a NaN.
func (t *Table) At(x float64) float64 {
	x = min(max(x, t.from), t.to)
	return t.pieces[t.find(x)].At(x)
}

func (t *Table) find(x float64) int {
	k := int(t.guide.First[t.guide.Slot(x)])
	for t.pieces[k+1].From <= x {
		k++
	}
	return k
}

// Map sets dst[i] = At(x[i]). The slices may be the same.
func (t *Table) Map(dst, x []float64) {
	var inside, past [arena.Chunk]float64
	var wrong [arena.Chunk]int32
	for from := 0; from < len(dst); from += arena.Chunk {
		n := min(arena.Chunk, len(dst)-from)
		part := dst[from:][:n]
		vec.Clamp(inside[:n], x[from:][:n], t.from, t.to)
		// Guess uses the first piece of each point's slot, and says how far past that piece's end the point lies.
		t.guide.Guess(part, past[:n], inside[:n], inside[:n], t.pieces)
		// A point on a knot belongs to the piece that starts there.
		for _, i := range vec.Above(wrong[:], past[:n], -math.SmallestNonzeroFloat64) {
			part[i] = t.pieces[t.find(inside[i])].At(inside[i])
		}
	}
}

// Linear joins one or more points, in order, by straight lines.
func Linear(x, y []float64) *Table {
	if len(x) == 1 {
		return New([]Piece{{C: [4]float64{y[0]}}}, 1)
	}
	pieces := make([]Piece, len(x)-1)
	for i := range pieces {
		pieces[i] = Piece{From: x[i], C: vec.Cubic{y[i], (y[i+1] - y[i]) / (x[i+1] - x[i])}}
	}
	return New(pieces, x[len(x)-1])
}
