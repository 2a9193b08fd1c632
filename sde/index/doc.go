// Package index couples an index with its stocks. Each stock has a share of the
// index's local volatility, and one of its own:
//
//	dXⱼ/Xⱼ = βⱼ·σ(t, I) dB + ηⱼ(t, Xⱼ) dWⱼ
//
// So stocks move together more when the index has fallen, which a constant
// correlation cannot show. All prices are levels: prices over their forwards.
//
// [Dupire] turns a surface into a local volatility, and [Calibrate] finds each η by
// a particle method, so that the stock keeps its own smile. [Model.LocalVols] goes the other way, and
// [Model.ConstantCorrelation] gives the usual model to compare with.
//
// M. Sbai, Modélisation de la dépendance et simulation de processus en finance,
// thesis, Université Paris-Est (2009), chapter 4.
package index
