// Package quadrature builds Gauss rules: n nodes and weights that integrate
// every polynomial of degree under 2n exactly.
//
// A rule comes from a classical weight function, a probability law, a three-term
// recurrence, moments or a sample. The nodes of a law's rule are also its best
// collocation points.
//
// G. H. Golub and J. H. Welsch, Calculation of Gauss quadrature rules,
// Mathematics of Computation 23 (1969).
package quadrature
