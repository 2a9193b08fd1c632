package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

type options struct {
	quotes, trades, cds string
	today               time.Time
	forward             market.ForwardCurve  // nil: from the quotes
	discount            market.DiscountCurve // the same
	carry               market.FlatForward   // the flags behind those two
	recovery            float64
	hasRecovery         bool // it was given
	allocate            bool
	model, kernel       string
	dates               int
	pfe                 float64
	collateral          xva.Collateral
	config              mc.Config
	plot, csv           string
	json                bool
}

// rateFlag is a flag that is a rate, with its value.
type rateFlag struct {
	name  string
	value float64
}

func (o options) rates() []rateFlag {
	return []rateFlag{{"-rate", o.carry.Rate}, {"-dividend", o.carry.Dividend}}
}

func parseFlags(args []string) (options, error) {
	var (
		o                             options
		theirs, ours                  xva.Terms
		opening, marginDays, callDays float64
		paid, lagged                  bool
	)
	names := strings.Join(slices.Sorted(maps.Keys(models)), ", ")
	flags := flag.NewFlagSet("cva", flag.ContinueOnError)
	flags.StringVar(&o.quotes, "quotes", "", "CSV `file` of option quotes: expiry,strike,type,bid,ask (default synthetic)")
	flags.StringVar(&o.trades, "trades", "", "CSV `file` of trades: id,type,strike,expiry,quantity (default synthetic)")
	flags.StringVar(&o.cds, "cds", "", "CSV `file` of CDS quotes: tenor,spread (default synthetic)")
	const dateUsage = "valuation date, `YYYY-MM-DD`, for files with dates, and standard CDS (default the quotes' own)"
	flags.Func("date", dateUsage, func(text string) (err error) {
		if o.today, err = time.Parse(time.DateOnly, text); err != nil {
			return errors.New("want a date as YYYY-MM-DD")
		}
		return nil
	})
	flags.Float64Var(&o.carry.Rate, "rate", 0, "flat interest rate, as a decimal (default from put-call parity)")
	flags.Float64Var(&o.carry.Spot, "spot", 0, "spot price, with -rate and -dividend (default forwards from put-call parity)")
	flags.Float64Var(&o.carry.Dividend, "dividend", 0, "flat dividend yield, with -spot")
	flags.Float64Var(&o.recovery, "recovery", 0.4, "the counterparty's recovery rate, if not the CDS file's")
	flags.Float64Var(&theirs.Threshold, "threshold", 0, "the counterparty posts collateral above this value (default none)")
	flags.Float64Var(&ours.Threshold, "own-threshold", 0, "we post collateral above this debt (default none)")
	flags.Float64Var(&theirs.MinimumTransfer, "mta", 0, "the counterparty's minimum transfer amount, with -threshold")
	flags.Float64Var(&ours.MinimumTransfer, "own-mta", 0, "our minimum transfer amount, with -own-threshold")
	flags.Float64Var(&o.collateral.IndependentAmount, "independent-amount", 0, "collateral held whatever the value; negative if we posted it")
	flags.Float64Var(&opening, "opening-balance", 0, "margin held today (default what the agreement calls for)")
	flags.Float64Var(&marginDays, "mpor", 0, "margin period of risk, in calendar `days`")
	flags.Float64Var(&callDays, "call-period", 0, "calendar `days` between margin calls (default 1, or each of -dates)")
	flags.BoolVar(&paid, "paid-flows", false, "flows inside the margin period are paid (default: they stay owed)")
	flags.BoolVar(&lagged, "lagged", false, "close out on each date, with the collateral of one margin period earlier")
	flags.Float64Var(&o.pfe, "pfe", 0.95, "`quantile` of the potential future exposure")
	flags.StringVar(&o.model, "model", "heston", "model `name`: "+names)
	flags.StringVar(&o.kernel, "kernel", "gaussian", "`name` of the kernel of -model clv: gaussian, or heston, fitted to the same quotes")
	flags.IntVar(&o.dates, "dates", 0, "sum over this many dates, and the expiries (default: integrate over time)")
	flags.IntVar(&o.config.Paths, "paths", 0, "number of paths (default 262144, or fewer if the model needs very many steps)")
	flags.Uint64Var(&o.config.Seed, "seed", 1, "random seed")
	flags.IntVar(&o.config.Workers, "workers", 0, "goroutines, which do not change the result (default all cores)")
	flags.StringVar(&o.plot, "plot", "", "draw the exposure profile in this .png, .svg or .pdf `file`")
	flags.StringVar(&o.csv, "csv", "", "write the exposure profile to this `file`")
	flags.BoolVar(&o.allocate, "allocate", false, "find the trades' shares of the CVA on all the paths, even for over 100 trades")
	flags.BoolVar(&o.json, "json", false, "print one JSON object")
	flags.SetOutput(io.Discard)
	if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
		flags.SetOutput(os.Stderr)
		flags.Usage()
		return o, err
	} else if err != nil {
		return o, fmt.Errorf("%w; -h lists the flags", err)
	}

	given := map[string]bool{}
	flags.Visit(func(f *flag.Flag) { given[f.Name] = true })
	if given["rate"] {
		o.discount = market.FlatRate(o.carry.Rate)
	}
	if given["spot"] {
		o.forward = o.carry
	}
	if given["threshold"] {
		o.collateral.Theirs = &theirs
	}
	if given["own-threshold"] {
		o.collateral.Ours = &ours
	}
	if given["opening-balance"] {
		o.collateral.Opening = &opening
	}
	o.collateral.MarginPeriod, o.collateral.CallPeriod = marginDays/365, callDays/365
	if paid {
		o.collateral.Flows = xva.FlowsArePaid
	}
	if lagged {
		o.collateral.Timing = xva.CollateralEarlier
	}
	o.model, o.kernel, o.hasRecovery = strings.ToLower(o.model), strings.ToLower(o.kernel), given["recovery"]
	for _, rate := range o.rates() {
		if !(math.Abs(rate.value) < 1) {
			return o, fmt.Errorf("%s is %v; it must be a decimal under 1 in size, such as 0.04 for 4%%", rate.name, rate.value)
		}
	}
	switch {
	case flags.NArg() > 0:
		return o, fmt.Errorf("unexpected argument %q; -h lists the flags", flags.Arg(0))
	case models[o.model] == nil:
		return o, fmt.Errorf("-model is %q; it must be one of %s", o.model, names)
	case kernels[o.kernel] == nil:
		return o, fmt.Errorf("-kernel is %q; it must be gaussian or heston", o.kernel)
	case given["kernel"] && o.model != "clv":
		return o, errors.New("-kernel needs -model clv")
	case given["spot"] && !given["rate"], given["dividend"] && !given["spot"]:
		return o, errors.New("-spot needs -rate, and -dividend needs -spot")
	case given["mta"] && !given["threshold"], given["own-mta"] && !given["own-threshold"]:
		return o, errors.New("-mta needs -threshold, and -own-mta needs -own-threshold")
	case (paid || lagged) && marginDays == 0:
		return o, errors.New("-paid-flows and -lagged need -mpor")
	case given["call-period"] && !given["threshold"] && !given["own-threshold"]:
		return o, errors.New("-call-period needs -threshold or -own-threshold")
	case given["dates"] && mc.Grid(1, o.dates).Validate() != nil:
		return o, mc.Grid(1, o.dates).Validate()
	case !(o.recovery >= 0 && o.recovery < 1):
		return o, fmt.Errorf("-recovery is %v; it must be a decimal, at least 0 and under 1", o.recovery)
	case given["spot"] && !(o.carry.Spot > 0 && o.carry.Spot < math.Inf(1)):
		return o, fmt.Errorf("-spot is %v; it must be positive and finite", o.carry.Spot)
	case !(o.pfe > 0 && o.pfe < 1):
		return o, fmt.Errorf("-pfe is %v; it must be a decimal between 0 and 1, such as 0.95", o.pfe)
	case given["paths"] && o.config.Paths < 2:
		return o, fmt.Errorf("-paths is %d; it must be at least 2", o.config.Paths)
	case o.plot != "" && chart.Check(o.plot) != nil:
		return o, chart.Check(o.plot)
	}
	return o, o.config.Validate()
}
