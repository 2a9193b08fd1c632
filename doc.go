// Package riskmc is the map of a library for Monte Carlo counterparty risk. The
// package itself holds only the errors that all the others share.
//
// The main job, the CVA of a netting set, is in package xva. It composes
// packages that also stand alone:
//
//	mc           streams, time grids, the Process interface, estimates
//	market       curves, Black and Bachelier formulas, option quotes
//	credit       survival curves and CDS
//	lsmc         conditional expectations by regression
//	heston       the Heston model: prices, schemes, calibration
//	sde          the Black process
//	xva          exposure, collateral and CVA
//	xva/trade    products
//
// Times are year fractions. Rates, spreads and volatilities are decimals, and
// rates are continuously compounded. Bad input gives an error that matches
// [ErrInvalid] and names the field, its value and what is allowed.
package riskmc
