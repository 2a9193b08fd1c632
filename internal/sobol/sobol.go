package sobol

import (
	_ "embed"
	"math/bits"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
)

// Dimensions is the number of coordinates.
const Dimensions = 2048

//go:embed sobol-joe-kuo.txt
var table string

// directions holds each dimension's direction numbers with their bits reversed,
// which is the order that scrambling needs.
var directions = sync.OnceValue(func() *[Dimensions][32]uint32 {
	all := new([Dimensions][32]uint32)
	for d, line := range strings.Split(table, "\n")[:Dimensions] {
		var row []uint32 // the dimension, the degree, the polynomial, the first numbers
		for _, field := range strings.Fields(line) {
			n, _ := strconv.Atoi(field) // the header stands for dimension 1
			row = append(row, uint32(n))
		}
		v := &all[d]
		degree := int(row[1])
		for k := range v {
			switch {
			case d == 0:
				v[k] = 1 << k
			case k < degree:
				v[k] = bits.Reverse32(row[3+k] << (31 - k))
			default:
				// Sobol's recurrence, on the bits of the primitive polynomial.
				v[k] = v[k-degree] ^ v[k-degree]<<degree
				for j := 1; j < degree; j++ {
					v[k] ^= row[2] >> (degree - 1 - j) & 1 * v[k-j]
				}
			}
		}
	}
	return all
})

// Scramble is a random nested permutation of one coordinate's digits, in the
// manner of Owen, made by hashing. Each point is uniform under it.
type Scramble [6]uint32

// NewScramble draws a scramble.
func NewScramble(source rand.Source) (s Scramble) {
	for i := range s {
		s[i] = uint32(source.Uint64())
	}
	// The hash in Uniforms is a permutation if x ^= x·m has an even m, and x·m an odd one.
	s[1] &^= 1
	s[2] |= 1
	s[4] &^= 1
	s[5] &^= 1
	return s
}

// Uniforms writes one coordinate of the points from the given index on.
func (s Scramble) Uniforms(dst []float64, dimension int, index uint32) {
	v := &directions()[dimension]
	// Points come in Gray code order, so each differs from the last by one direction number.
	var point uint32
	for gray := index ^ index>>1; gray != 0; gray &= gray - 1 {
		point ^= v[bits.TrailingZeros32(gray)]
	}
	for i := range dst {
		// Each step changes a bit only as a function of the bits below it.
		x := point + s[0]
		x ^= x * s[1]
		x = x*s[2] + s[3]
		x ^= x * s[4]
		x ^= x * s[5]
		dst[i] = float64(bits.Reverse32(x))*0x1p-32 + 0x1p-33 // the middle of its cell, so never 0 or 1
		index++
		point ^= v[bits.TrailingZeros32(index)&31]
	}
}
