package solve

import "slices"

// Interpolate returns the monomial coefficients of the polynomial through the
// points, by Björck and Pereyra's method.
func Interpolate(x, y []float64) []float64 {
	c := slices.Clone(y)
	// Newton's divided differences.
	for k := 1; k < len(c); k++ {
		for j := len(c) - 1; j >= k; j-- {
			c[j] = (c[j] - c[j-1]) / (x[j] - x[j-k])
		}
	}
	// Multiply out Newton's form, from the innermost bracket.
	for k := len(c) - 2; k >= 0; k-- {
		for j := k; j+1 < len(c); j++ {
			c[j] -= x[k] * c[j+1]
		}
	}
	return c
}
