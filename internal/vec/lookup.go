package vec

import (
	"math/bits"
	"unsafe"
)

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

// Above returns, in the room of dst, the indexes at which x is above a level.
func Above(dst []int32, x []float64, level float64) []int32 {
	dst = dst[:0]
	for first := 0; first < len(x); first += 256 {
		var words [4]uint64
		part := x[first:min(first+256, len(x))]
		for i := aboveSIMD(part, &words[0], level); i < len(part); i++ {
			var bit uint64
			if part[i] > level {
				bit = 1
			}
			words[i/64] |= bit << (i % 64)
		}
		for k, word := range words {
			for ; word != 0; word &= word - 1 {
				dst = append(dst, int32(first+64*k+bits.TrailingZeros64(word)))
			}
		}
	}
	return dst
}

// Patch is the function Level + SlopeU·u + (SlopeV + Twist·u)·v.
// The assembly depends on the order of the fields.
type Patch struct{ Level, SlopeU, SlopeV, Twist float64 }

// Bilinear adds to dst[i] the patch cells[i] + stride·rows[i], at (u[i] − u0, v[i] − v0).
// The assembly does not check those indexes, so they must come from Locate.
func Bilinear(dst, u, v []float64, cells, rows []int64, patches []Patch, stride int64, u0, v0 float64) {
	sameLen(dst, u)
	sameLen(dst, v)
	cells, rows = cells[:len(dst)], rows[:len(dst)]
	for i := bilinearSIMD(dst, u, v, cells, rows, &patches[0], stride, u0, v0); i < len(dst); i++ {
		p, du := &patches[cells[i]+stride*rows[i]], u[i]-u0
		dst[i] += fma(fma(p.Twist, du, p.SlopeV), v[i]-v0, fma(p.SlopeU, du, p.Level))
	}
}
