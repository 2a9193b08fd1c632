// Package lsmc estimates conditional expectations by least-squares regression on
// simulated paths.
//
// [Fit] a regression on paths of its own, then freeze it and evaluate it in blocks
// on others. The state is given as one slice for each variable, as in package mc.
// Variables are scaled automatically, and terms that the sample cannot tell apart
// are dropped, so a degenerate sample gives a stable fit and not an error.
//
// A [Bermudan] applies this to early exercise, with a lower and an upper bound. By default
// it hedges the cash that it regresses, which keeps the policy right on heavy tails.
package lsmc
