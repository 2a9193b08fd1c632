// Package xva computes the exposure profile and the CVA of a netting set:
//
//	CVA(0) = (1 − R) Σₖ E[B(0,tₖ)·(V(tₖ) − C(tₖ))₊]·Q(tₖ₋₁ < τ ≤ tₖ)
//
// V is the netted value of the trades, C the collateral held, B the discount
// factor and τ the counterparty's default time. CVA is a positive cost. A cash
// flow still counts on the date when it is paid.
//
// The package knows no model and no product. An asset follows any mc.Process, and
// a [Trade] is its cash flows. Trades are valued by formula where they have one,
// and otherwise by a regression that is fitted on paths of its own.
// Package xva/trade has the common products; docs/cva.md has the conventions.
package xva
