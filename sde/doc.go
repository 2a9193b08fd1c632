// Package sde holds simple diffusions as Monte Carlo processes: [Black], the
// [HullWhite] short rate, and any [Diffusion] of your own. [PiecewiseBlack], [PiecewiseHullWhite]
// and [LGM] have term structures, which can be calibrated to options and swaptions.
//
// Its sub-packages simulate diffusions exactly, step stochastic volatility at high
// order, and couple an index with its stocks.
package sde
