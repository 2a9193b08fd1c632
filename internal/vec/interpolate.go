package vec

// Stencil finds the four nodes around each position, on a line of nodes at 0, 1, …,
// count − 1. It adds stride times the first of them to cells[i], and sets offset[i]
// to the distance from the second. A position off the line moves to its end. A NaN
// gets the first four nodes, and stays NaN. It panics if count is under 4.
func Stencil(offset []float64, cells []int64, position []float64, count, stride int) {
	sameLen(offset, position)
	cells = cells[:len(offset)]
	if count < 4 {
		panic("vec: a stencil needs four nodes")
	}
	last, step := float64(count-1), float64(stride)
	for i := stencilSIMD(offset, cells, position, last, step); i < len(offset); i++ {
		p := lesser(last, greater(0, position[i]))
		first := (lesser(greater(p-1.5, 0), last-3) + roundMagic) - roundMagic
		offset[i] = (p - first) - 1
		cells[i] += int64(first * step)
	}
}

// cubicThrough returns the cubic through a, b, c and d at −1, 0, 1 and 2, in Newton's form.
func cubicThrough(s, a, b, c, d float64) float64 {
	first := c - b
	second := first - (b - a)
	third := ((d - c) - first) - second
	inner := fma(fma(s, 1.0/6, 1.0/6), third, 0.5*second)
	return fma(fma(inner, s-1, first), s, b)
}

// Weights holds, for each of four nodes, its weight on each path.
type Weights [4][]float64

// Set sets the weights of the cubic through the nodes, at offsets from the second.
func (w *Weights) Set(offset []float64) {
	for _, weights := range w {
		sameLen(offset, weights)
	}
	for i := weightsSIMD(offset, w[0], w[1], w[2], w[3]); i < len(offset); i++ {
		s := offset[i]
		outer, inner := s*(s-1)*(1.0/6), (s+1)*(s-2)*0.5
		w[0][i], w[1][i], w[2][i], w[3][i] = outer*(2-s), inner*(s-1), inner*(0-s), outer*(s+1)
	}
}

// InterpolateLines is Interpolate on the weighted sum of four lines, which are stride apart.
func InterpolateLines(dst, offset []float64, cells []int64, w *Weights, values []float64, stride int) {
	sameLen(dst, offset)
	cells = cells[:len(dst)]
	for _, weights := range w {
		sameLen(dst, weights)
	}
	if len(dst) == 0 {
		return
	}
	done := linesSIMD(dst, offset, cells, &w[0][0], &w[1][0], &w[2][0], &w[3][0], &values[0], int64(stride))
	for i := done; i < len(dst); i++ {
		var sums [4]float64
		for k := range sums {
			column := values[int(cells[i])+k:]
			sums[k] = float64(w[0][i] * column[0])
			for line := 1; line < len(w); line++ {
				sums[k] = fma(w[line][i], column[line*stride], sums[k])
			}
		}
		dst[i] = cubicThrough(offset[i], sums[0], sums[1], sums[2], sums[3])
	}
}

// Interpolate sets dst[i] to the cubic through the four values from cells[i] on.
// The assembly does not check the cells, so they must come from Stencil.
func Interpolate(dst, offset []float64, cells []int64, values []float64) {
	sameLen(dst, offset)
	cells = cells[:len(dst)]
	for i := interpolateSIMD(dst, offset, cells, &values[0]); i < len(dst); i++ {
		v := values[cells[i]:][:4]
		dst[i] = cubicThrough(offset[i], v[0], v[1], v[2], v[3])
	}
}

// Cubic holds a polynomial's coefficients, lowest power first.
type Cubic [4]float64

// Piecewise sets dst[i] to the polynomial pieces[cells[i]] at x[i].
// The assembly does not check the cells, so they must come from Locate.
func Piecewise(dst, x []float64, cells []int64, pieces []Cubic) {
	sameLen(dst, x)
	cells = cells[:len(dst)]
	for i := piecewiseSIMD(dst, x, cells, &pieces[0]); i < len(dst); i++ {
		dst[i] = Horner(x[i], pieces[cells[i]][:])
	}
}
