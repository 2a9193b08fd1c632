// Package xva computes the exposure profile and the value adjustments of netting
// sets. The main one is
//
//	CVA(0) = (1 − R) ∫ E[B(0,t)·(V(t) − C(t))₊] dQ(τ ≤ t)
//
// where V is the netted value of the trades, C the collateral held, B the discount
// factor and τ the counterparty's default time. CVA is a positive cost. A figure that
// may be wrong by more than its standard error comes with a [Warning].
//
// The package knows no model and no product. An asset follows any mc.Process. A trade
// is [Claims], which net by risk factor into one value function for each date, or else
// its cash flows. Those are valued by their own formula, on a lattice, or by a regression
// that is fitted on paths of its own; docs/valuation.md says which.
//
// [Compute] runs a [Job], and [ComputeRisk] adds every sensitivity. [Incremental] and [Sensitivities] compare
// jobs on the same paths, and [ComputeShard] and [Merge] split one across machines. Package xva/trade
// has the common products; docs/cva.md has the conventions.
package xva
