// Package trade holds products for package xva, and reads them from CSV files.
//
// A negative Quantity is a short position. Options settle in cash unless they say otherwise.
// They use only what xva exports, so they are also models for a trade of your own.
package trade
