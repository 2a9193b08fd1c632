package pde

import "github.com/riskmc/riskmc/internal/vec"

// stencil holds the weights of a node's neighbours, from two before to two after.
type stencil [5]float64

// centre is the index of the node itself in a stencil.
const centre = 2

// mirrored returns a first derivative's stencil for the opposite end of an axis.
func (s stencil) mirrored() stencil { return stencil{-s[4], -s[3], -s[2], -s[1], -s[0]} }

// apply returns the weighted sum around node i. It leaves out nodes off the line.
func (s stencil) apply(line []float64, i int) (sum float64) {
	for k, weight := range s {
		j := i + k - centre
		if j >= 0 && j < len(line) {
			sum += weight * line[j]
		}
	}
	return sum
}

// band is a matrix with five diagonals. Element [k][i] is in row i, column i + k − 2.
type band [5][]float64

func newBand(n int) (b band) {
	for k := range b {
		b[k] = make([]float64, n)
	}
	return b
}

// combine returns the band whose row i is firstWeight(i)·first + secondWeight(i)·second.
func combine(first, second band, weights func(i int) (firstWeight, secondWeight float64)) band {
	b := newBand(len(first[centre]))
	for i := range b[centre] {
		p, q := weights(i)
		for k := range b {
			b[k][i] = p*first[k][i] + q*second[k][i]
		}
	}
	return b
}

// multiply sets dst to the band times a line. The line comes with two finite numbers
// before it and two after, whose weights are zero.
func (b *band) multiply(dst, padded []float64) {
	vec.Mul(dst, b[0], padded[:len(dst)])
	for k := 1; k < len(b); k++ {
		vec.MulAdd(dst, b[k], padded[k:][:len(dst)], dst)
	}
}

// factorRow is a row of an LU factorisation. The upper factor has a unit diagonal.
type factorRow struct {
	lower2, lower1 float64 // times the inverse of the pivot
	inverse        float64
	upper1, upper2 float64
}

// factorize factorises 1 − scale·b, without pivoting, which a diffusion does not need.
func (b *band) factorize(rows []factorRow, scale float64) {
	var before, last factorRow // the two rows above
	for i := range rows {
		lower2 := -scale * b[0][i]
		lower1 := -scale*b[1][i] - lower2*before.upper1
		inverse := 1 / (1 - scale*b[2][i] - lower2*before.upper2 - lower1*last.upper1)
		upper1 := -scale*b[3][i] - lower1*last.upper2
		upper2 := -scale * b[4][i]
		rows[i] = factorRow{lower2 * inverse, lower1 * inverse, inverse, upper1 * inverse, upper2 * inverse}
		before, last = last, rows[i]
	}
}

// solve replaces a line by the solution of the factorised system.
func solve(rows []factorRow, line []float64) {
	line = line[:len(rows)]
	// Substitute forwards through the lower factor, and then back through the upper.
	var near, far float64 // the last two results
	for i := range rows {
		r := &rows[i]
		near, far = r.inverse*line[i]-r.lower2*far-r.lower1*near, near
		line[i] = near
	}
	near, far = 0, 0
	for i := len(rows) - 1; i >= 0; i-- {
		r := &rows[i]
		near, far = line[i]-r.upper2*far-r.upper1*near, near
		line[i] = near
	}
}

// solvePair is solve for two systems at once. Each waits on its own last result, so
// the processor does both in the time of one.
func solvePair(rows, otherRows []factorRow, line, other []float64) {
	otherRows, line, other = otherRows[:len(rows)], line[:len(rows)], other[:len(rows)]
	var near, far, otherNear, otherFar float64
	for i := range rows {
		r, s := &rows[i], &otherRows[i]
		near, far = r.inverse*line[i]-r.lower2*far-r.lower1*near, near
		otherNear, otherFar = s.inverse*other[i]-s.lower2*otherFar-s.lower1*otherNear, otherNear
		line[i], other[i] = near, otherNear
	}
	near, far, otherNear, otherFar = 0, 0, 0, 0
	for i := len(rows) - 1; i >= 0; i-- {
		r, s := &rows[i], &otherRows[i]
		near, far = line[i]-r.upper2*far-r.upper1*near, near
		otherNear, otherFar = other[i]-s.upper2*otherFar-s.upper1*otherNear, otherNear
		line[i], other[i] = near, otherNear
	}
}

// solveAcross is solve for a system whose unknowns are whole lines.
func solveAcross(rows []factorRow, lines [][]float64) {
	// Forwards: line = inverse·line − lower2·(two lines before) − lower1·(the line before)
	for j, line := range lines {
		vec.Affine(line, line, rows[j].inverse, 0)
		if j >= 2 {
			vec.AddScaled(line, line, lines[j-2], -rows[j].lower2)
		}
		if j >= 1 {
			vec.AddScaled(line, line, lines[j-1], -rows[j].lower1)
		}
	}
	// Back: line −= upper1·(the next line) + upper2·(the one after)
	for j := len(lines) - 2; j >= 0; j-- {
		vec.AddScaled(lines[j], lines[j], lines[j+1], -rows[j].upper1)
		if j+2 < len(lines) {
			vec.AddScaled(lines[j], lines[j], lines[j+2], -rows[j].upper2)
		}
	}
}
