package main

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/riskmc/riskmc/examples/internal/command"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

type options struct {
	command.Options
	quotes, trades, cds string
	forward             market.ForwardCurve  // nil: from the quotes
	discount            market.DiscountCurve // the same
	carry               market.FlatForward   // the flags behind those two
	recovery            float64
	hasRecovery         bool // it was given
	model, kernel       string
	dates               int
}

// rateFlag is a flag that is a rate, with its value.
type rateFlag struct {
	name  string
	value float64
}

func (o options) rates() []rateFlag {
	return []rateFlag{{"-rate", o.carry.Rate}, {"-dividend", o.carry.Dividend}}
}

func modelNames() string { return strings.Join(slices.Sorted(maps.Keys(models)), ", ") }

// defineFlags returns the command's own flags, which parse into o.
func (o *options) defineFlags() *flag.FlagSet {
	flags := flag.NewFlagSet("cva", flag.ContinueOnError)
	flags.StringVar(&o.quotes, "quotes", "", "CSV `file` of option quotes: expiry,strike,type,bid,ask (default synthetic)")
	flags.StringVar(&o.trades, "trades", "", "CSV `file` of trades: id,type,strike,expiry,quantity (default synthetic)")
	flags.StringVar(&o.cds, "cds", "", "CSV `file` of CDS quotes: tenor,spread (default synthetic)")
	flags.Float64Var(&o.carry.Rate, "rate", 0, "flat interest rate, as a decimal (default from put-call parity)")
	flags.Float64Var(&o.carry.Spot, "spot", 0,
		"spot price, with -rate and -dividend (default forwards from put-call parity)")
	flags.Float64Var(&o.carry.Dividend, "dividend", 0, "flat dividend yield, with -spot")
	flags.Float64Var(&o.recovery, "recovery", 0.4, "the counterparty's recovery rate, if not the CDS file's")
	flags.StringVar(&o.model, "model", "heston", "model `name`: "+modelNames())
	flags.StringVar(&o.kernel, "kernel", "gaussian",
		"`name` of the kernel of -model clv: gaussian, or heston, fitted to the same quotes")
	flags.IntVar(&o.dates, "dates", 0, "sum over this many dates, and the expiries (default: integrate over time)")
	return flags
}

func parseFlags(args []string) (options, error) {
	var o options
	flags := o.defineFlags()
	usage := command.Usage{
		Date:  "valuation date, `YYYY-MM-DD`, for files with dates, and standard CDS (default the quotes' own)",
		Paths: "number of paths (default 262144, or fewer if the model needs very many steps)",
	}
	shared, err := command.Parse(flags, usage, args)
	if err != nil {
		return o, err
	}
	o.Options = shared
	given := o.Given
	if given["rate"] {
		o.discount = market.FlatRate(o.carry.Rate)
	}
	if given["spot"] {
		o.forward = o.carry
	}
	o.model = strings.ToLower(o.model)
	o.kernel = strings.ToLower(o.kernel)
	o.hasRecovery = given["recovery"]
	return o, o.validate()
}

// validate refuses a flag that is out of range, or that lacks another which it needs.
func (o options) validate() error {
	given := o.Given
	for _, rate := range o.rates() {
		if !(math.Abs(rate.value) < 1) {
			return fmt.Errorf("%s is %v; it must be a decimal under 1 in size, such as 0.04 for 4%%",
				rate.name, rate.value)
		}
	}
	switch {
	case models[o.model] == nil:
		return fmt.Errorf("-model is %q; it must be one of %s", o.model, modelNames())
	case kernels[o.kernel] == nil:
		return fmt.Errorf("-kernel is %q; it must be gaussian or heston", o.kernel)
	case given["kernel"] && o.model != "clv":
		return errors.New("-kernel needs -model clv")
	case given["spot"] && !given["rate"], given["dividend"] && !given["spot"]:
		return errors.New("-spot needs -rate, and -dividend needs -spot")
	case given["dates"] && mc.Grid(1, o.dates).Validate() != nil:
		return mc.Grid(1, o.dates).Validate()
	case !(o.recovery >= 0 && o.recovery < 1):
		return fmt.Errorf("-recovery is %v; it must be a decimal, at least 0 and under 1", o.recovery)
	case given["spot"] && !(o.carry.Spot > 0 && o.carry.Spot < math.Inf(1)):
		return fmt.Errorf("-spot is %v; it must be positive and finite", o.carry.Spot)
	}
	return nil
}
