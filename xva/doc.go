// Package xva computes the exposure profile and the value adjustments of netting
// sets. The main one is
//
//	CVA(0) = (1 − R) Σₖ E[B(0,tₖ)·(V(tₖ) − C(tₖ))₊]·Q(tₖ₋₁ < τ ≤ tₖ)
//
// where V is the netted value of the trades, C the collateral held, B the discount
// factor and τ the counterparty's default time. CVA is a positive cost.
//
// The package knows no model and no product. An asset follows any mc.Process, and
// a [Trade] is its cash flows. Trades are valued by formula where they have one,
// and otherwise by a regression that is fitted on paths of its own.
//
// [Compute] runs a [Job]. [Incremental] and [Sensitivities] compare jobs on the same
// paths, and [ComputeShard] and [Merge] split one across machines. Package xva/trade
// has the common products; docs/cva.md has the conventions.
package xva
