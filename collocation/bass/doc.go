// Package bass implements Bass's martingale: a model that has the market's smile at each of some expiries, is a
// martingale, and takes one normal for an exact step of any length.
//
// Between two expiries the level is f(t, W), where W is a Brownian motion. At the later one, f sends the quantiles of W
// to the market's, as in collocating local volatility. Before it, f is that map smoothed by the normal law of what W
// has still to move, which makes the level a martingale. At each expiry W starts again, from the point at which the
// next f gives the level that was reached. [Fit] finds the law of those points.
//
// The value of any payoff is the same smoothing of it, so options need no regression. Between expiries the model has
// its own smile, not the surface's. Like any local volatility, its smile flattens as time passes; docs/models.md says
// when that matters.
//
// A. Conze and P. Henry-Labordère, Bass construction with multi-marginals: lightspeed computation in a new local
// volatility model (2021).
package bass
