package xva

import "github.com/riskmc/riskmc/mc"

// Adjustments are a netting set's value and what adjusts it. The risky value is
// Value − CVA + DVA − FCA + FBA − ColVA − MVA.
type Adjustments struct {
	// Value is the value today, free of default.
	Value mc.Estimate
	// CVA is the cost of the counterparty's default and DVA the benefit of ours,
	// each as if the other side could not default.
	CVA, DVA mc.Estimate
	// FCA is the cost of funding the positive exposure and FBA the benefit of the
	// negative, while both sides survive.
	FCA, FBA mc.Estimate
	// ColVA is the cost of the interest on collateral beyond the discount rate, while both sides survive.
	ColVA mc.Estimate
	// MVA is the cost of funding the initial margin that we post, while both sides survive.
	MVA mc.Estimate
	// Flags holds the kinds of the job's warnings. Compute gives them in full.
	Flags WarningKind
}

// Result is the outcome of a job. For a job with Sets, it holds only the total
// Adjustments, the MartingaleDefect and all the Warnings, and the Sets hold the rest.
// It encodes as JSON.
type Result struct {
	Name string
	Adjustments
	// Warnings say which figures may be wrong by more than their standard errors.
	Warnings []Warning
	// Profile holds time 0 and each of the job's dates, or of the library's.
	Profile []Exposure
	// Quantiles are those of each date's PFE.
	Quantiles []float64
	Peaks     Peaks
	// EffectiveEPE is Basel's: the mean of BaselEEE over the first year, or up to
	// the last flow or the last date if that is earlier. Its standard error is an upper bound.
	EffectiveEPE mc.Estimate
	// Allocation holds each trade's share of the CVA, if the job asked. They sum to it.
	Allocation []mc.Estimate
	// FitCorrection is the part of CVA that corrects the regression: how far off
	// the fitted values alone would have been.
	FitCorrection mc.Estimate
	// MartingaleDefect is measured for a process that is not a martingale. It is the
	// mean of |E[X(T) | X(t)] − X(t)| over octiles of the level X(t), from the middle
	// of the simulation to its end: a share of the forward by which the model's own
	// value of a forward differs from the model-free one. Noise alone makes it about
	// twice its standard error. Of several assets', it is the largest.
	MartingaleDefect mc.Estimate

	Sets []*Result
}

// Peaks holds the highest point of each profile.
type Peaks struct {
	EPE, ENE, BaselEE    Peak
	PFE, UndiscountedPFE []Peak // by quantile
}

// Peak is the date on which a profile is highest. Where a profile is flat, noise picks the
// date, and the level is then high by a standard error or two.
type Peak struct {
	Time  float64
	Level mc.Estimate
}

// Exposure is the exposure to a default on one date, after collateral.
type Exposure struct {
	Time float64
	// EPE and ENE are the expected positive and negative exposures, and Collateral is
	// the expected amount held. All are discounted to today, and ENE is positive.
	EPE, ENE, Collateral mc.Estimate
	// MarginReceived and MarginPosted are the expected initial margins, discounted.
	MarginReceived, MarginPosted mc.Estimate
	// PFE holds the job's quantiles of the discounted positive exposure.
	PFE []mc.Estimate
	// UndiscountedPFE holds those of the exposure in the money of its close-out date,
	// which is what limits are set on. Shards of version 1 do not have it.
	UndiscountedPFE []mc.Estimate
	// BaselEE is EPE without the discounting, and BaselEEE its running maximum.
	BaselEE, BaselEEE mc.Estimate
}
