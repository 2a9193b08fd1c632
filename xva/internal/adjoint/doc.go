// Package adjoint carries the derivatives of a netting set's figures back to the market's inputs.
//
// There is no record of operations. A [Figure] holds, on each path, the derivative of one adjustment in each row of
// the ledger. A row's value is a sum of a few functions of the state, with coefficients that depend on the curves. So
// a block's derivatives are the sums of figure × function, times a matrix that is built once. Volatilities also move
// the state, and a [Sweep] goes back over the dates to collect that.
//
// Each input has a column. Derivatives are sums over a block's paths.
package adjoint
