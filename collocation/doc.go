// Package collocation samples a law whose quantile is expensive, at the cost of
// a cheap one. It inverts the law at a few nodes and interpolates the map
// y = F⁻¹(Φ(x)), so that a draw is a normal and a polynomial.
//
// The zero [Options] give the published method: one polynomial through five Gauss
// nodes. It can turn back in the tails, which [Sampler.Monotone] and
// [Sampler.Errors] reveal. Set Options.Tolerance to get a sampler that needs no
// inspection: it is monotone, and picks its own nodes or says that it cannot.
//
// L. A. Grzelak, J. A. S. Witteveen, M. Suárez-Taboada and C. W. Oosterlee, The
// stochastic collocation Monte Carlo sampler: highly efficient sampling from
// 'expensive' distributions, Quantitative Finance 19 (2019).
package collocation
