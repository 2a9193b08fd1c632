package xva

import (
	"cmp"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// MaxTrades limits the trades of a job.
const MaxTrades = 100_000

// Job describes a netting set and its market.
type Job struct {
	Assets   []Asset
	Discount market.DiscountCurve

	Trades       []Trade
	Collateral   Collateral
	Counterparty credit.Name

	// Dates are the times at which exposure is measured. The simulation also
	// stops wherever a trade looks at the market.
	Dates      mc.TimeGrid
	Regression Regression
}

// Asset is an equity, an index or a currency. Its price at time t is its forward
// for t times the level of its process.
type Asset struct {
	// Name is how trades refer to the asset.
	Name    string
	Forward market.ForwardCurve
	Process mc.Process
}

// An OptionValuer is a process with a formula for European options.
type OptionValuer interface {
	// OptionValue returns the function from levels at time t, before the expiry,
	// to the undiscounted value of an option on the level.
	OptionValue(t float64, option market.Option) (func(dst, level []float64), error)
}

func (j Job) validate() error {
	err := cmp.Or(check.Within("xva: the number of assets", len(j.Assets), 1, 1), check.Within("xva: the number of trades", len(j.Trades), 1, MaxTrades))
	switch {
	case err != nil:
		return err
	case j.Discount == nil:
		return check.Missing("xva: Discount")
	case j.Assets[0].Forward == nil:
		return check.Missing("xva: Assets[0].Forward")
	case j.Assets[0].Process == nil:
		return check.Missing("xva: Assets[0].Process")
	}
	return cmp.Or(j.Dates.Validate(), j.Collateral.validate())
}
