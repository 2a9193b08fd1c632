// Package score tabulates a law by its normal score: the quantile at Φ(z), as a function of z.
package score
