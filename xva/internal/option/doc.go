// Package option values options on one risk factor, with no regression.
//
// A [Factor] is an asset that is an mc.Diffusion, or rates that are an mc.GaussianRate. Its
// backward equation is solved on a lattice of nodes, and the solution on each valuation date
// is a table that is interpolated along the paths. All the [Europeans] on a factor share their
// solves. A [Right] has its own, since its exercise decides what is left on each path.
//
// An [Exchange] needs no lattice. It holds options on a lognormal price under Gaussian rates, which have a formula.
//
// Every amount here is curve-discounted.
package option
