// Package vec holds the library's hot loops: random bits, normals, elementary
// functions, table look-up, sums and the Heston steps.
//
// Each kernel has a plain Go version, which is its specification, and AVX2 and
// AVX-512 versions generated from the nested module in gen. The assembly takes
// the whole vectors of a slice and the Go code takes the rest. All three do the
// same operations in the same order, so they give the same bits wherever
// multiply-adds are [Fused]. To keep it so, every multiply-add in the Go code is
// either an fma or has its product wrapped in float64(), which forbids the
// compiler to fuse it.
//
// A destination may be one of the sources, but must not overlap one otherwise.
// Slices of unequal length panic.
package vec

//go:generate go run -C gen . -dir ..
