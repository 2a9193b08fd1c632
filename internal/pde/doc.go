// Package pde finds conditional expectations of a diffusion in one or two variables,
// by solving its backward equation on a grid, and reads them along simulated paths.
//
// Differences and interpolation are of fourth order, and the differences are exact
// for linear functions. A function on a [Grid] is a slice with one value for each
// node: a line along the first variable for each node of the second.
package pde
