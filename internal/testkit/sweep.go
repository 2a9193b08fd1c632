package testkit

import (
	"math"
	"math/rand/v2"
)

var edges = []float64{0, 1, -1, 1e-300, 1e-9, 1e9, 1e300, math.NaN(), math.Inf(1), math.Inf(-1)}

// Sweep calls f on seeded tuples of the given size, which mix edge values with
// ordinary ones between 0.01 and 10.
func Sweep(size, count int, f func(x []float64)) {
	random := rand.New(rand.NewPCG(uint64(size), 1))
	for range count {
		x := make([]float64, size)
		for i := range x {
			x[i] = math.Pow(10, 3*random.Float64()-2)
			if random.IntN(size+1) < 2 { // about two edge values to a tuple
				x[i] = edges[random.IntN(len(edges))]
			}
		}
		f(x)
	}
}
