// Package credit holds survival curves, and bootstraps them from CDS par spreads.
//
// A CDS here pays its premium quarterly, counted back from its maturity in year
// fractions, and pays the accrued premium on default.
package credit
