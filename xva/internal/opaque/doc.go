// Package opaque values trades that are known only through their flows.
//
// Such a trade is valued by its own formula where it has one. Elsewhere its later flows are
// regressed on the state of the assets that they read, on paths of their own, by package
// regress. Flows that need nothing but that state share their regressions in a [Pool].
// One that is a function of a single price or rate on its own date needs none, if the model has a
// lattice: it is evaluated on the nodes.
//
// A run also gets each regression's residual: the path's own later flows less their fitted value.
package opaque
