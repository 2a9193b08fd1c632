// Package heston implements the Heston model of stochastic volatility:
//
//	dX = √v·X dW
//	dv = κ(θ − v) dt + ξ√v dZ,    dW·dZ = ρ dt
//
// X is the asset's price over its forward, so the model works with any curves.
// A [Model] prices European options by Fourier inversion, and is an mc.Process
// whose state is (X, v). [Calibrate] fits one to option quotes.
//
// The [Scheme] is a field of the model. [QE] is the default; [PoissonConditioning]
// is exact over long steps.
package heston
