// Package stochvol steps stochastic volatility models of the form
//
//	dX = f(Y)·X·(ρ dW + √(1 − ρ²) dB)
//	dY = b(Y) dt + σ(Y) dW
//
// with smooth coefficients, which leaves out Heston's. Its best schemes remove the
// integral in W by Itô's formula, and then reach a higher order than Euler's.
// [Model.Levels] couples them for mc.Multilevel.
//
// M. Sbai, Modélisation de la dépendance et simulation de processus en finance,
// thesis, Université Paris-Est (2009), chapter 2.
package stochvol
