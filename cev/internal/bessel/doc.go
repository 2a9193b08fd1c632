// Package bessel steps dX = s·X^β dW, absorbed at zero, with a deviation s·√Δ of
// its own on each path. CEV and SABR share it.
//
// With b = 1 − β, the radius R = X^b/(b·s·√Δ) is a Bessel process of order
// −1/(2b), which runs for unit time. The steps work with its inverse, which stays
// in range as β goes to 1.
package bessel
