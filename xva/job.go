package xva

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Limits on a job.
const (
	MaxTrades = 100_000
	MaxAssets = 200
	// MaxCurrencies does not count the job's own.
	MaxCurrencies = 50
	MaxIndexes    = 1000
)

// Job describes a market, and one netting set or several.
type Job struct {
	Assets   []Asset
	Discount market.DiscountCurve
	// Rates makes interest rates random. Nil means that they follow the curve.
	Rates RateModel
	// Currency may name the job's own, which is that of Discount, Rates, collateral and the result.
	Currency string
	// Currencies are the others, and Indexes the curves that coupons read in any of them.
	Currencies []Currency
	Indexes    []Index
	// Correlations are between the job's processes, by name. A pair that is left out is independent.
	Correlations []Correlation
	// Correlation, in their place, is the whole matrix. Its rows are the Assets, in order, then any Rates, and then the
	// FX and any Rates of each of the Currencies.
	Correlation mat.Symmetric

	// These describe one netting set, as in NettingSet.
	Trades       []Trade
	Collateral   Collateral
	Counterparty credit.Name
	WrongWay     *WrongWay
	// Sets, in their place, are many netting sets on one simulation.
	Sets []NettingSet

	// Own is our own credit, for DVA. A nil Curve means that we cannot default.
	Own     credit.Name
	Funding Funding
	// FundingCurves add a term structure to those spreads.
	FundingCurves FundingCurves

	// Dates, if left zero, give the integral over the time of default, up to the last
	// flow. The library then chooses the dates, and keeps any MaxStep and Refine.
	//
	// Otherwise they are the times at which exposure is measured. A default between
	// two meets the exposure of the later, and none after the last is counted.
	Dates mc.TimeGrid
	// PFE lists up to 16 quantiles, such as 0.95, of the exposure to report. Each
	// needs at least five paths on either side of it.
	PFE []float64
	// Allocate asks for each trade's share of the CVA. It values each trade
	// separately as well, which takes longer.
	Allocate   bool
	Regression Regression
}

// NettingSet is trades that net on default, under one agreement.
type NettingSet struct {
	Name         string
	Trades       []Trade
	Collateral   Collateral
	Counterparty credit.Name
	// WrongWay, if not nil, makes the counterparty's default depend on the market.
	WrongWay *WrongWay
}

// Funding holds the spreads, over the discount curve, at which we borrow and lend.
type Funding struct{ Borrow, Lend float64 }

// FundingCurves are the discount curves of the rates at which we borrow and lend. Their spreads are over the Reference,
// which is the job's Discount if it is nil. A side whose curve is nil has none.
type FundingCurves struct{ Borrow, Lend, Reference market.DiscountCurve }

// Asset is an equity, an index or a currency. Its price at time t is its forward
// for t times the level of its process, over the level of its currency's Rates.
type Asset struct {
	// Name is how trades refer to the asset.
	Name    string
	Forward market.ForwardCurve
	// Process has a level that starts at 1 and has mean 1: it adds no drift.
	Process mc.Process
	// Currency is that of the price, and is empty for the job's own. The Process gives the law under that currency's
	// measure, and the drift under the job's follows from the correlations.
	Currency string
}

// An OptionValuer is a process with a formula for European options. One that is an
// mc.Diffusion needs none.
type OptionValuer interface {
	// OptionValue returns the function from levels at time t, before the expiry,
	// to the undiscounted value of an option on the level.
	OptionValue(t float64, option market.Option) (func(dst, level []float64), error)
}

// A RateModel is a process whose level is B(0,t)/P(0,t): the path's discount factor
// over the curve's. Swaps are far faster under one that is also an mc.GaussianRate.
type RateModel interface {
	mc.Process
	// Bond returns the function from the state at time t to P(t, maturity) over its
	// forward value, P(0, maturity)/P(0, t).
	Bond(t, maturity float64) (func(dst []float64, state [][]float64), error)
}

// sets returns the job's Sets, or else its own one.
func (j *Job) sets() []NettingSet {
	if len(j.Sets) > 0 {
		return j.Sets
	}
	own := NettingSet{Trades: j.Trades, Collateral: j.Collateral, Counterparty: j.Counterparty, WrongWay: j.WrongWay}
	return []NettingSet{own}
}

// withSets returns the job with other netting sets, in place of its own one or its Sets.
func (j Job) withSets(sets []NettingSet) Job {
	j.Trades = nil
	j.Collateral = Collateral{}
	j.Counterparty = credit.Name{}
	j.WrongWay = nil
	j.Sets = sets
	return j
}

// totalsOnly returns the job without the outputs that its adjustments do not need.
func (j Job) totalsOnly() Job {
	j.PFE = nil
	j.Allocate = false
	return j
}

// clone returns a copy in which a bump may replace curves and processes.
func (j Job) clone() Job {
	j.Assets = slices.Clone(j.Assets)
	j.Sets = slices.Clone(j.Sets)
	j.Currencies = slices.Clone(j.Currencies)
	j.Indexes = slices.Clone(j.Indexes)
	j.Correlations = slices.Clone(j.Correlations)
	return j
}

// maxQuantiles limits Job.PFE. Each takes a histogram on every date.
const maxQuantiles = 16

func (j *Job) validate() error {
	if err := j.validateRequired(); err != nil {
		return err
	}
	if err := j.validateRanges(); err != nil {
		return err
	}
	if err := cmp.Or(j.validateAssets(), j.validateCurrencies()); err != nil {
		return err
	}
	_, err := j.correlationMatrix(j.uncorrelatedWorld())
	return err
}

// validateRequired checks which fields are given.
func (j *Job) validateRequired() error {
	hasOwnSet := j.Trades != nil || j.Counterparty.Curve != nil || j.WrongWay != nil || j.Collateral.isSet()
	switch {
	case check.IsNil(j.Discount):
		return check.Missing("xva: Discount")
	case len(j.Assets) == 0 && j.Rates == nil && len(j.Currencies) == 0:
		return check.Missing("xva: Assets or Rates")
	case j.Own.Curve == nil && j.Own.Recovery != 0:
		return check.Missing("xva: Own.Curve")
	case len(j.Sets) > 0 && hasOwnSet:
		return check.Invalid("xva: Sets", "given beside the job's own netting set", "the only ones, or empty")
	}
	return j.validateOptional()
}

// validateOptional refuses a nil pointer in an interface that may be left nil.
func (j *Job) validateOptional() error {
	err := cmp.Or(
		check.Optional("xva: Rates", j.Rates),
		check.Optional("xva: Own.Curve", j.Own.Curve),
		check.Optional("xva: FundingCurves.Borrow", j.FundingCurves.Borrow),
		check.Optional("xva: FundingCurves.Lend", j.FundingCurves.Lend),
		check.Optional("xva: FundingCurves.Reference", j.FundingCurves.Reference),
		check.Optional("xva: Regression.Basis", j.Regression.Basis),
	)
	for _, set := range j.sets() {
		err = cmp.Or(err,
			check.Optional("xva: Counterparty.Curve", set.Counterparty.Curve),
			check.Optional("xva: Collateral.Rate", set.Collateral.Rate),
		)
	}
	return err
}

func (j *Job) validateRanges() error {
	trades := 0
	for _, set := range j.sets() {
		trades += len(set.Trades)
	}
	const leastTail = 1e-6 // the probability on either side of a quantile
	probability := func(field string, p float64) error { return check.Within(field, p, leastTail, 1-leastTail) }
	return cmp.Or(
		check.Within("xva: the number of assets", len(j.Assets), 0, MaxAssets),
		check.Within("xva: the number of trades", trades, 1, MaxTrades),
		check.Within("xva: the number of PFE quantiles", len(j.PFE), 0, maxQuantiles),
		j.validateDates(),
		check.Each("xva: PFE", j.PFE, probability),
		check.Within("xva: Funding.Borrow", j.Funding.Borrow, -1, 1),
		check.Within("xva: Funding.Lend", j.Funding.Lend, -1, 1),
		j.Regression.validate(),
	)
}

// hasDates reports whether the job gives its own. A grid that failed to be made counts.
func (j *Job) hasDates() bool {
	return !reflect.DeepEqual(j.Dates, mc.TimeGrid{MaxStep: j.Dates.MaxStep, Refine: j.Dates.Refine})
}

func (j *Job) validateDates() error {
	grid := j.Dates
	if !j.hasDates() {
		grid.Dates = []float64{0}
	}
	return grid.Validate()
}

func (j *Job) validateAssets() error {
	named := map[string]bool{}
	for i, a := range j.Assets {
		field := fmt.Sprintf("xva: Assets[%d]", i)
		if err := cmp.Or(check.Given(field+".Forward", a.Forward), check.Given(field+".Process", a.Process)); err != nil {
			return err
		}
		if named[a.Name] {
			return check.Invalid(field+".Name", fmt.Sprintf("%q", a.Name), "unique")
		}
		named[a.Name] = true
	}
	return nil
}
