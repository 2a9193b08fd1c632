// Package clv implements collocating local volatility: the level is g(t, Z(t)),
// where Z is a Gaussian kernel process and g sends its quantiles to the market's.
//
// So the model has the market's smile at every date, with exact steps of any length
// and independent paths. The kernel sets how the dates depend on each other. The
// level is not a martingale; docs/models.md says when that matters.
package clv
