// Package deform bends a simulated sample so that it reprices the market exactly.
//
// The sample is cut by rank into buckets, whose probabilities are those between
// the market's strikes 0 = K₀ < … < Kₙ. Each bucket is stretched onto its own
// interval, then drawn towards one end until the call struck at its lower end has
// the market's price; K₀ = 0 matches the forward. Each value stays on its path and
// keeps its rank, so dependence across dates and assets survives.
//
// Anything that depends on one date's level then has almost no noise. But the
// values are no longer independent, so take standard errors across batches, as
// [Process] does. It first spreads its paths over the market's quantiles, which leaves
// no bias between the strikes.
//
// Only the marginal laws are matched. Deforming a process to its own law is pure
// variance reduction. To another, the result is not a martingale; docs/models.md says
// when that matters.
package deform
