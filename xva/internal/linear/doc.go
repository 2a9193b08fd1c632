// Package linear nets and values the claims that need no option model: cash, coupons,
// deliveries of an asset, and caplets once they are fixed.
//
// On each date, an asset's deliveries are worth a multiple of its level. Cash and coupons
// are worth a number if rates follow the curve, and under one Gaussian factor a sum of
// exponentials, which collapses to a polynomial. So a path's cost does not depend on the
// number of claims, and their dates need not be simulated.
package linear
