package mc

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSortRanksMatchesAFullSort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		x, floor, grain := make([]float64, 1+random.IntN(3000)), 2*random.NormFloat64(), math.Pow(10, -5*random.Float64())
		for i := range x {
			x[i] = grain * math.Round(max(random.NormFloat64(), floor)/grain)
		}
		from := random.IntN(len(x))
		to := from + 1 + random.IntN(min(len(x)-from, 200))
		want := slices.Sorted(slices.Values(x))
		sortRanks(x, from, to)
		if !slices.Equal(x[from:to], want[from:to]) {
			t.Fatalf("ranks %d to %d of %d differ", from, to, len(x))
		}
	}
}
