// Package cev implements the constant elasticity of variance model,
//
//	dF = σ·F^β dW,    0 ≤ β ≤ 1,
//
// absorbed at zero, and the noncentral chi-squared law behind it.
//
// A [Model] gives exact prices and volatilities, so it can stand in for a market.
// It is also an mc.Process, with an exact, a collocation and an Euler scheme.
package cev
