// Package rating models changes of credit rating. A firm moves from rating h to j
// at the intensity
//
//	γ(t)·baseline[h][j]·exp(β·z(t))
//
// where z are its covariates, and β and the frailty γ belong to the transition's
// group. With Momentum, z also says whether the firm has lately moved up or down.
// Ratings count from 0, and the last is default.
//
// A model fitted to rating histories is historical: its probabilities have no risk
// premium, and are usually well below those that CDS spreads imply. A CVA from its
// survival curve is an expected loss, not a price.
//
// M. Sbai, Modélisation de la dépendance et simulation de processus en finance,
// thesis, Université Paris-Est (2009), chapter 5.
package rating
