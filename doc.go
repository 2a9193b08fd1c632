// Package riskmc is the map of a library for Monte Carlo counterparty risk. The
// package itself holds only the errors that all the others share.
//
// The main job, the CVA of a netting set, is in package xva. It composes
// packages that also stand alone:
//
//	xva                    exposure, collateral, CVA and the other adjustments
//	xva/trade              products
//	xva/claim              the parts that products are made of
//	mc                     processes, estimates, variance reduction, multilevel, shards
//	market                 curves, Black's formulas, quotes, arbitrage-free surfaces
//	market/dates           day counts, rolls and schedules
//	market/rates           deposits, swaps and swaptions; bootstrapped curves
//	credit                 survival curves and CDS
//	credit/rating          rating intensities and frailty
//	lsmc                   conditional expectations by regression, early exercise
//	deform                 sample deformation
//	collocation            stochastic collocation samplers
//	collocation/bass       Bass's martingale, which has the market's smiles
//	collocation/clv        collocating local volatility
//	quadrature             Gauss rules
//	quadrature/quantize    optimal and functional quantizers
//	heston                 Heston: transforms, schemes, calibration
//	cev                    CEV and the noncentral chi-squared law
//	cev/sabr               SABR
//	sde                    Black, Hull-White and LGM, any diffusion
//	sde/exact              exact simulation, continuous Asians
//	sde/stochvol           high-order schemes for stochastic volatility
//	sde/index              an index and its stocks
//
// Times are year fractions. Rates, spreads and volatilities are decimals. The
// rates of curves are continuously compounded, and those of coupons and quotes
// are simple. Bad input gives an error that matches
// [ErrInvalid] and names the field, its value and what is allowed.
package riskmc
