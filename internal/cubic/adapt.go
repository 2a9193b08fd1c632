package cubic

import "math"

// Approximation builds pieces by halving intervals until each is good enough.
type Approximation struct {
	F func(x float64) float64
	// Monotone keeps the pieces of a nondecreasing F so.
	Monotone bool
	// Accept judges a piece that ends at to, at a point where F(x) = y.
	Accept func(p *Piece, to, x, y float64) bool
	// MaxPieces makes Pieces give up.
	MaxPieces int
}

// Pieces covers the intervals between increasing knots. It returns false, and
// the pieces so far, if it needs more than MaxPieces or a NaN turns up.
func (a Approximation) Pieces(knots []float64) (pieces []Piece, ok bool) {
	// y holds F at eighths of the interval. The cubic goes through the Chebyshev
	// points 0, 2, 6 and 8, and is tested at 1, 4 and 7; halves reuse them all.
	var cover func(from, to float64, y [9]float64) bool
	cover = func(from, to float64, y [9]float64) bool {
		at := func(k int) float64 { return from + (to-from)*float64(k)/8 }
		y[1], y[7] = a.F(at(1)), a.F(at(7))
		p := a.through(from, to, y)
		if len(pieces) >= a.MaxPieces || math.IsNaN(p.C[3]+y[1]+y[4]+y[7]) {
			return false
		}
		if a.Accept(&p, to, at(1), y[1]) && a.Accept(&p, to, at(4), y[4]) && a.Accept(&p, to, at(7), y[7]) {
			pieces = append(pieces, p)
			return true
		}
		// The halves must be wide enough for rounding to tell their points apart.
		return at(1) > from && at(7) < to &&
			cover(from, at(4), [9]float64{0: y[0], 2: y[1], 4: y[2], 6: a.F(at(3)), 8: y[4]}) &&
			cover(at(4), to, [9]float64{0: y[4], 2: a.F(at(5)), 4: y[6], 6: y[7], 8: y[8]})
	}
	y := [9]float64{8: a.F(knots[0])}
	for i, to := range knots[1:] {
		y[0], y[8] = y[8], a.F(to)
		for k := 2; k < 8; k += 2 {
			y[k] = a.F(knots[i] + (to-knots[i])*float64(k)/8)
		}
		if !cover(knots[i], to, y) {
			return pieces, false
		}
	}
	return pieces, true
}

// through returns the cubic through the values at 0, 2, 6 and 8 eighths of an interval, by its slopes at the ends.
func (a Approximation) through(from, to float64, y [9]float64) Piece {
	h := to - from
	rise, early, late := y[8]-y[0], y[2]-y[0], y[6]-y[0]
	start := (8*early - 8*late/3 + rise) / h
	end := (8*early/3 - 8*late + 19*rise/3) / h
	if a.Monotone {
		start, end = Limit(start, rise/h), Limit(end, rise/h)
	}
	return Hermite(from, to, y[0], y[8], start, end)
}

// Limit returns the nearest slope that keeps a Hermite cubic with the given
// secant nondecreasing (Fritsch and Carlson).
func Limit(slope, secant float64) float64 { return max(min(slope, 3*secant), 0) }

// Smooth tabulates a smooth function to an absolute tolerance, from the first of
// some knots to the last. It panics if the function is not smooth.
func Smooth(f func(float64) float64, tolerance float64, knots ...float64) *Table {
	const mostPieces = 10_000
	isClose := func(p *Piece, _, x, y float64) bool { return math.Abs(p.At(x)-y) <= tolerance }
	pieces, ok := Approximation{F: f, MaxPieces: mostPieces, Accept: isClose}.Pieces(knots)
	if !ok {
		panic("cubic: the function is not smooth")
	}
	return New(pieces, knots[len(knots)-1])
}
