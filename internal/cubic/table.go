package cubic

import (
	"math"
	"math/bits"
	"slices"

	"github.com/riskmc/riskmc/internal/vec"
)

// Piece is the cubic Σ C[k]·(x − From)ᵏ, which holds up to the next piece.
type Piece struct {
	From float64
	C    [4]float64
}

// At returns the cubic's value.
func (p *Piece) At(x float64) float64 {
	d := x - p.From
	return p.C[0] + d*(p.C[1]+d*(p.C[2]+d*p.C[3]))
}

// Slope returns the cubic's derivative.
func (p *Piece) Slope(x float64) float64 {
	d := x - p.From
	return p.C[1] + d*(2*p.C[2]+3*d*p.C[3])
}

// Hermite returns the cubic with given values and slopes at two points.
func Hermite(x0, x1, y0, y1, slope0, slope1 float64) Piece {
	h := x1 - x0
	secant := (y1 - y0) / h
	return Piece{x0, [4]float64{y0, slope0, (3*secant - 2*slope0 - slope1) / h, (slope0 + slope1 - 2*secant) / h / h}}
}

// Table is a piecewise cubic function, constant outside its range.
type Table struct {
	pieces   []Piece // and one that starts at +Inf
	from, to float64
	// guide holds, for equal slots of the range, the piece at each slot's start.
	guide []int32
	scale float64
}

// New returns the table of pieces in order, of which the last ends at to.
func New(pieces []Piece, to float64) *Table {
	t := &Table{pieces: slices.Concat(pieces, []Piece{{From: math.Inf(1)}}), from: pieces[0].From, to: to}
	slots := 1 << min(bits.Len(uint(32*len(pieces))), 14)
	t.scale, t.guide = float64(slots)/(to-t.from), make([]int32, slots+1)
	var i int32
	for slot := range t.guide {
		for t.pieces[i+1].From <= t.from+float64(slot)/t.scale {
			i++
		}
		t.guide[slot] = i
	}
	return t
}

// Pieces returns the pieces, which must not be changed.
func (t *Table) Pieces() []Piece { return t.pieces[:len(t.pieces)-1] }

// At returns the function's value, which is NaN for a NaN.
func (t *Table) At(x float64) float64 {
	if x = min(max(x, t.from), t.to); math.IsNaN(x) {
		return x
	}
	return t.pieces[t.find(x)].At(x)
}

func (t *Table) find(x float64) int {
	k := int(t.guide[min(uint(int((x-t.from)*t.scale)), uint(len(t.guide)-1))])
	for t.pieces[k+1].From <= x {
		k++
	}
	return k
}

// Map sets dst[i] = At(x[i]). The slices may be the same.
func (t *Table) Map(dst, x []float64) {
	vec.Clamp(dst, x, t.from, t.to)
	var found [64]int32
	for part := range slices.Chunk(dst, len(found)) {
		// Two short loops overlap better in the processor than one long one.
		for i, x := range part {
			found[i] = int32(t.find(x))
		}
		for i, x := range part {
			part[i] = t.pieces[found[i]].At(x)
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
		pieces[i] = Piece{x[i], [4]float64{y[i], (y[i+1] - y[i]) / (x[i+1] - x[i])}}
	}
	return New(pieces, x[len(x)-1])
}
