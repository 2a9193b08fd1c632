// Package clv implements collocating local volatility: the level is g(t, Z(t)),
// where Z is a kernel process and g sends its quantiles to the market's.
//
// So the model has the market's smile at every date, with independent paths. The
// kernel sets how the dates depend on each other. It is Gaussian, with exact steps of
// any length, or any process whose law is known, such as Heston's. The level is not a
// martingale; docs/models.md says when that matters, and package bass has one that is.
package clv
