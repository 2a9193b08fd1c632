package vec

import "unsafe"

// Locate sets cell[i] to the number of knots that are at most x[i], which is 0
// for a NaN. The knots must be sorted. The assembly compares with every knot,
// so this suits tables of up to a few dozen.
func Locate(cell []int64, x, knots []float64) {
	if len(cell) != len(x) {
		panic("vec: slice lengths differ")
	}
	if len(knots) == 0 {
		clear(cell)
		return
	}
	for i := locateSIMD(cell, x, knots); i < len(x); i++ {
		cell[i] = int64(Search(x[i], knots))
	}
}

// Search is Locate for one value.
func Search(x float64, knots []float64) int {
	lo := 0
	for n := len(knots); n > 0; n /= 2 {
		var below int
		if knots[lo+n/2] <= x {
			below = 1
		}
		lo += -below & (n - n/2)
	}
	return lo
}

// Ints returns the memory of x as integers, so that scratch space can hold cells.
func Ints(x []float64) []int64 {
	return unsafe.Slice((*int64)(unsafe.Pointer(unsafe.SliceData(x))), len(x))
}
