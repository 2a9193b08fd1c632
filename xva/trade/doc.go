// Package trade holds products for package xva, and reads them from CSV files.
//
// A negative Quantity is a short position. Products settle in cash at expiry.
// They use only what xva exports, so they are also models for a trade of your own.
package trade
