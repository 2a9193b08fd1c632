// Package sabr implements the SABR model, with a shift s:
//
//	dF = σ·(F + s)^β dW
//	dσ = ν·σ dZ,    σ(0) = α,    dW·dZ = ρ dt
//
// F is absorbed at −s, or at β = 0 may pass through it. A [Model] gives Hagan's volatilities, and is an mc.Process
// whose state is (F/Forward, σ/α).
//
// A step draws σ exactly, then the integrated variance from a shifted lognormal
// law with its exact conditional mean and variance, then F from the CEV law with
// that variance. For ρ = 0 this is nearly exact over long steps. Otherwise it
// depends on a [Law], whose bias falls with the step.
// docs/accuracy.md has the measured errors.
package sabr
