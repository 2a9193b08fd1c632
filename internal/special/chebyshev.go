package special

import "math"

// Chebyshev returns the n Chebyshev nodes of an interval, in increasing order.
func Chebyshev(n int, from, to float64) []float64 {
	nodes := make([]float64, n)
	for i := range nodes {
		nodes[i] = from + (to-from)*(1-math.Cos(math.Pi*(float64(i)+0.5)/float64(n)))/2
	}
	return nodes
}
