package vec

// Piece is the cubic Σ C[k]·(x − From)ᵏ, which holds up to the next piece.
// The assembly depends on the order of the fields.
type Piece struct {
	From float64
	C    Cubic
}

// At returns the cubic's value.
func (p *Piece) At(x float64) float64 {
	d := x - p.From
	return fma(fma(fma(p.C[3], d, p.C[2]), d, p.C[1]), d, p.C[0])
}

// Slope returns the cubic's derivative.
func (p *Piece) Slope(x float64) float64 {
	d := x - p.From
	return p.C[1] + d*(2*p.C[2]+3*d*p.C[3])
}

// Guide finds the pieces of a function on uneven knots, with no search. It cuts their range into equal slots.
type Guide struct {
	// First holds the index of the piece at the start of each slot, which is not the last piece.
	First []int32
	// From is the start of the range, and Scale the number of slots in a unit.
	From, Scale float64
}

// Slot returns that of a point. It is the first for a NaN, and an end one for a point off the range.
func (g *Guide) Slot(x float64) int {
	position := lesser(greater(fma(x-g.From, g.Scale, -0.5), 0), float64(len(g.First)-1))
	return int((position + roundMagic) - roundMagic)
}

// Guess sets dst to the piece at the start of each position's slot, at x. It sets past to how far x is past the start
// of the next piece. Where that is positive the guess was wrong, which is rare if slots are many. The position may be
// x, and no other slices may overlap.
func (g *Guide) Guess(dst, past, x, position []float64, pieces []Piece) {
	sameLen(dst, x)
	sameLen(dst, position)
	sameLen(dst, past)
	last := float64(len(g.First) - 1)
	done := guessSIMD(dst, past, x, position, &g.First[0], &pieces[0], g.From, g.Scale, last)
	for i := done; i < len(dst); i++ {
		k := g.First[g.Slot(position[i])]
		dst[i] = pieces[k].At(x[i])
		past[i] = x[i] - pieces[k+1].From
	}
}
