package command

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

// Options are the shared flags.
type Options struct {
	Today          time.Time
	Collateral     xva.Collateral
	PFE            float64
	Config         mc.Config
	Plot, CSV      string
	Allocate, JSON bool
	Risk           bool
	// Given holds the names of all the flags that were.
	Given map[string]bool
}

// Usage holds the help of the flags that differ between commands.
type Usage struct{ Date, Paths string }

// Parse adds the shared flags to a command's own, reads the arguments, and checks the shared ones.
func Parse(flags *flag.FlagSet, usage Usage, args []string) (o Options, err error) {
	flags.Func("date", usage.Date, func(text string) (err error) {
		o.Today, err = time.Parse(time.DateOnly, text)
		if err != nil {
			return errors.New("want a date as YYYY-MM-DD")
		}
		return nil
	})
	agreement := defineAgreement(flags)
	flags.Float64Var(&o.PFE, "pfe", 0.95, "`quantile` of the potential future exposure")
	flags.IntVar(&o.Config.Paths, "paths", 0, usage.Paths)
	flags.Uint64Var(&o.Config.Seed, "seed", 1, "random seed")
	flags.IntVar(&o.Config.Workers, "workers", 0, "goroutines, which do not change the result (default all cores)")
	flags.StringVar(&o.Plot, "plot", "", "draw the exposure profile in this .png, .svg or .pdf `file`")
	flags.StringVar(&o.CSV, "csv", "", "write the exposure profile to this `file`")
	flags.BoolVar(&o.Allocate, "allocate", false, "find the trades' shares of the CVA on all the paths, even for over 100 trades")
	flags.BoolVar(&o.Risk, "risk", false, "find the sensitivities to every pillar, spot and volatility; -plot draws them in FILE-risk too")
	flags.BoolVar(&o.JSON, "json", false, "print one JSON object")

	flags.SetOutput(io.Discard)
	err = flags.Parse(args)
	if errors.Is(err, flag.ErrHelp) {
		flags.SetOutput(os.Stderr)
		flags.Usage()
		return o, err
	} else if err != nil {
		return o, fmt.Errorf("%w; -h lists the flags", err)
	}
	o.Given = map[string]bool{}
	flags.Visit(func(f *flag.Flag) { o.Given[f.Name] = true })
	o.Collateral, err = agreement.collateral(o.Given)
	switch {
	case flags.NArg() > 0:
		return o, fmt.Errorf("unexpected argument %q; -h lists the flags", flags.Arg(0))
	case err != nil:
		return o, err
	case !(o.PFE > 0 && o.PFE < 1):
		return o, fmt.Errorf("-pfe is %v; it must be a decimal between 0 and 1, such as 0.95", o.PFE)
	case o.Given["paths"] && o.Config.Paths < 2:
		return o, fmt.Errorf("-paths is %d; it must be at least 2", o.Config.Paths)
	case o.Plot != "" && chart.Check(o.Plot) != nil:
		return o, chart.Check(o.Plot)
	}
	return o, o.Config.Validate()
}

// agreement holds the flags of the collateral.
type agreement struct {
	theirs, ours                               xva.Terms
	independent, opening, marginDays, callDays float64
	initial                                    xva.InitialMargin
	paid, lagged                               bool
}

func defineAgreement(flags *flag.FlagSet) *agreement {
	a := new(agreement)
	flags.Float64Var(&a.theirs.Threshold, "threshold", 0, "the counterparty posts collateral above this value (default none)")
	flags.Float64Var(&a.ours.Threshold, "own-threshold", 0, "we post collateral above this debt (default none)")
	flags.Float64Var(&a.theirs.MinimumTransfer, "mta", 0, "the counterparty's minimum transfer amount, with -threshold")
	flags.Float64Var(&a.ours.MinimumTransfer, "own-mta", 0, "our minimum transfer amount, with -own-threshold")
	flags.Float64Var(&a.independent, "independent-amount", 0, "collateral held whatever the value; negative if we posted it")
	flags.Float64Var(&a.opening, "opening-balance", 0, "margin held today (default what the agreement calls for)")
	flags.Float64Var(&a.marginDays, "mpor", 0, "margin period of risk, in calendar `days`")
	flags.Float64Var(&a.callDays, "call-period", 0, "calendar `days` between margin calls (default 1, or each given date)")
	flags.BoolVar(&a.paid, "paid-flows", false, "flows inside the margin period are paid (default: they stay owed)")
	flags.BoolVar(&a.lagged, "lagged", false, "close out on each date, with the collateral of one margin period earlier")
	flags.Float64Var(&a.initial.Quantile, "initial-margin", 0, "both sides post this `quantile` of the move over -mpor, or 14 days")
	flags.Float64Var(&a.initial.Spread, "margin-spread", 0, "yearly cost of funding the initial margin that we post, such as 0.01")
	return a
}

func (a *agreement) collateral(given map[string]bool) (xva.Collateral, error) {
	c := xva.Collateral{IndependentAmount: a.independent, MarginPeriod: a.marginDays / 365, CallPeriod: a.callDays / 365}
	if given["threshold"] {
		c.Theirs = &a.theirs
	}
	if given["own-threshold"] {
		c.Ours = &a.ours
	}
	if given["opening-balance"] {
		c.Opening = &a.opening
	}
	if a.paid {
		c.Flows = xva.FlowsArePaid
	}
	if a.lagged {
		c.Timing = xva.CollateralEarlier
	}
	if given["initial-margin"] {
		c.Initial = &a.initial
	}
	switch {
	case given["margin-spread"] && c.Initial == nil:
		return c, errors.New("-margin-spread needs -initial-margin")
	case c.Initial != nil && !(a.initial.Quantile >= 0.6 && a.initial.Quantile <= 0.999):
		return c, fmt.Errorf("-initial-margin is %v; it must be a decimal from 0.6 to 0.999, such as 0.99", a.initial.Quantile)
	case !(math.Abs(a.initial.Spread) <= 0.25):
		return c, fmt.Errorf("-margin-spread is %v; it must be a decimal of at most 0.25, such as 0.01", a.initial.Spread)
	case given["mta"] && c.Theirs == nil, given["own-mta"] && c.Ours == nil:
		return c, errors.New("-mta needs -threshold, and -own-mta needs -own-threshold")
	case (a.paid || a.lagged) && a.marginDays == 0:
		return c, errors.New("-paid-flows and -lagged need -mpor")
	case given["call-period"] && c.Theirs == nil && c.Ours == nil:
		return c, errors.New("-call-period needs -threshold or -own-threshold")
	}
	return c, nil
}
