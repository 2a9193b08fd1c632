// Package trade holds products for package xva, and reads them from CSV files.
//
// A negative Quantity is a short position. Options settle in cash unless they say otherwise.
// They use only what xva exports, so they are also models for a trade of your own.
//
// A [DatedSwap], a [Cap], a [DatedSwaption] and an [FXOption] have calendar dates, and become trades through their
// Resolve methods; see docs/rates.md. The others have times in years.
//
// All but the Asian describe themselves as claims. A type that embeds one is valued by its
// Flows and its Value instead, so override both to change what it pays. A Value that no longer
// matches is flagged.
package trade
