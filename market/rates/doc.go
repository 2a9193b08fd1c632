// Package rates holds the quotes of interest-rate markets: deposits, par swaps and swaptions. It bootstraps discount
// and projection curves from the first two, and package sde calibrates models to the third.
//
// A projection curve is a market.DiscountCurve too. Its ratio from the start of a period to the end is what a unit
// grows to at the index's rate.
package rates
