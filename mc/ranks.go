package mc

import (
	"math/bits"
	"slices"
)

// sortRanks reorders x so that x[from:to] is as if all of it were sorted. It narrows in on those ranks
// by Hoare's selection, and sorts what is left.
func sortRanks(x []float64, from, to int) {
	const worthwhile = 32 // values to set aside
	for rounds := bits.Len(uint(len(x))); rounds > 0 && len(x)-(to-from) > worthwhile; rounds-- {
		// Aim the pivot just outside the ranks, on the side that has more beyond them.
		var few [15]float64
		for i := range few {
			few[i] = x[i*len(x)/len(few)]
		}
		slices.Sort(few[:])
		rank := max(from*len(few)/len(x)-1, 0)
		if from < len(x)-to {
			rank = min(to*len(few)/len(x)+1, len(few)-1)
		}
		under := partition(x, few[rank])
		switch {
		case under <= from:
			x, from, to = x[under:], from-under, to-under
		case under >= to:
			x = x[:under]
		default:
			sortRanks(x[:under], from, under)
			x, from, to = x[under:], 0, to-under
		}
		if under == 0 { // the pivot is an atom, which the sort is quick with
			break
		}
	}
	slices.Sort(x)
}

// partition moves the values under a pivot to the front, and returns their number.
func partition(x []float64, pivot float64) (under int) {
	for i, value := range x {
		x[i], x[under] = x[under], value
		if value < pivot { // compiled without a branch
			under++
		}
	}
	return under
}
