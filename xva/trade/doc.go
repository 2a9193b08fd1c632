// Package trade holds products for package xva, and reads them from CSV files.
//
// A negative Quantity is a short position. Options settle in cash unless they say otherwise.
// They use only what xva exports, so they are also models for a trade of your own.
// Do not embed one to change its flows: its Value, which is for the old flows, would come too.
package trade
