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
	// Given holds the names of all the flags that were given.
	Given map[string]bool
}

// Usage holds the help of the flags that differ between commands.
type Usage struct{ Date, Paths string }

// JobFlags are the flags that decide a result: the date, the collateral, the quantile, the paths and the seed.
type JobFlags struct {
	flags     *flag.FlagSet
	options   Options
	agreement *agreement
}

// DefineJob adds the flags of a job to a command's own.
func DefineJob(flags *flag.FlagSet, usage Usage) *JobFlags {
	j := &JobFlags{flags: flags, agreement: defineAgreement(flags)}
	flags.Func("date", usage.Date, func(text string) (err error) {
		j.options.Today, err = time.Parse(time.DateOnly, text)
		if err != nil {
			return errors.New("want a date as YYYY-MM-DD")
		}
		return nil
	})
	flags.Float64Var(&j.options.PFE, "pfe", 0.95, "`quantile` of the potential future exposure")
	flags.IntVar(&j.options.Config.Paths, "paths", 0, usage.Paths)
	flags.Uint64Var(&j.options.Config.Seed, "seed", 1, "random seed")
	return j
}

// Options checks the flags of a job, once they are parsed, and returns them.
func (j *JobFlags) Options() (o Options, err error) {
	o = j.options
	o.Given = map[string]bool{}
	j.flags.Visit(func(f *flag.Flag) { o.Given[f.Name] = true })
	if j.flags.NArg() > 0 {
		return o, fmt.Errorf("unexpected argument %q; -h lists the flags", j.flags.Arg(0))
	}
	o.Collateral, err = j.agreement.collateral(o.Given)
	if err != nil {
		return o, err
	}
	if !(o.PFE > 0 && o.PFE < 1) {
		return o, fmt.Errorf("-pfe is %v; it must be a decimal between 0 and 1, such as 0.95", o.PFE)
	}
	if o.Given["paths"] && o.Config.Paths < 2 {
		return o, fmt.Errorf("-paths is %d; it must be at least 2", o.Config.Paths)
	}
	return o, o.Config.Validate()
}

// Args returns a command line that repeats exactly those flags of the job that were given.
func (j *JobFlags) Args() (args []string) {
	// A set of the job's flags alone tells them from the command's others.
	own := flag.NewFlagSet("job", flag.ContinueOnError)
	DefineJob(own, Usage{})
	j.flags.Visit(func(f *flag.Flag) {
		switch {
		case f.Name == "date":
			args = append(args, "-date="+j.options.Today.Format(time.DateOnly))
		case own.Lookup(f.Name) != nil:
			args = append(args, "-"+f.Name+"="+f.Value.String())
		}
	})
	return args
}

// Parse adds the flags of a job and of its report to a command's own, reads the arguments, and checks what it added.
func Parse(flags *flag.FlagSet, usage Usage, args []string) (Options, error) {
	job := DefineJob(flags, usage)
	o := &job.options
	flags.IntVar(&o.Config.Workers, "workers", 0, "goroutines, which do not change the result (default all cores)")
	flags.StringVar(&o.Plot, "plot", "", "draw the exposure profile in this .png, .svg or .pdf `file`")
	flags.StringVar(&o.CSV, "csv", "", "write the exposure profile to this `file`")
	flags.BoolVar(&o.Allocate, "allocate", false,
		"find the trades' shares of the CVA on all the paths, even for over 100 trades")
	flags.BoolVar(&o.Risk, "risk", false,
		"find the sensitivities to every pillar, spot and volatility; -plot draws them in FILE-risk too")
	flags.BoolVar(&o.JSON, "json", false, "print one JSON object")

	// The flag package would print the whole usage after every error.
	flags.SetOutput(io.Discard)
	err := flags.Parse(args)
	if errors.Is(err, flag.ErrHelp) {
		flags.SetOutput(os.Stderr)
		flags.Usage()
		return *o, err
	}
	if err != nil {
		return *o, fmt.Errorf("%w; -h lists the flags", err)
	}
	options, err := job.Options()
	if err == nil && options.Plot != "" {
		err = chart.Check(options.Plot)
	}
	return options, err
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
	flags.Float64Var(&a.theirs.Threshold, "threshold", 0,
		"the counterparty posts collateral above this value (default none)")
	flags.Float64Var(&a.ours.Threshold, "own-threshold", 0, "we post collateral above this debt (default none)")
	flags.Float64Var(&a.theirs.MinimumTransfer, "mta", 0, "the counterparty's minimum transfer amount, with -threshold")
	flags.Float64Var(&a.ours.MinimumTransfer, "own-mta", 0, "our minimum transfer amount, with -own-threshold")
	flags.Float64Var(&a.independent, "independent-amount", 0,
		"collateral held whatever the value; negative if we posted it")
	flags.Float64Var(&a.opening, "opening-balance", 0, "margin held today (default what the agreement calls for)")
	flags.Float64Var(&a.marginDays, "mpor", 0, "margin period of risk, in calendar `days`")
	flags.Float64Var(&a.callDays, "call-period", 0, "calendar `days` between margin calls (default 1, or each given date)")
	flags.BoolVar(&a.paid, "paid-flows", false, "flows inside the margin period are paid (default: they stay owed)")
	flags.BoolVar(&a.lagged, "lagged", false, "close out on each date, with the collateral of one margin period earlier")
	flags.Float64Var(&a.initial.Quantile, "initial-margin", 0,
		"both sides post this `quantile` of the move over -mpor, or 14 days")
	flags.Float64Var(&a.initial.Spread, "margin-spread", 0,
		"yearly cost of funding the initial margin that we post, such as 0.01")
	return a
}

// daysPerYear turns the flags' calendar days into the library's years.
const daysPerYear = 365

// collateral returns the agreement that the given flags describe.
func (a *agreement) collateral(given map[string]bool) (xva.Collateral, error) {
	c := xva.Collateral{
		IndependentAmount: a.independent,
		MarginPeriod:      a.marginDays / daysPerYear,
		CallPeriod:        a.callDays / daysPerYear,
	}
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
	return c, a.validate(c, given)
}

// validate refuses a flag that is out of range, or that lacks another which it needs.
func (a *agreement) validate(c xva.Collateral, given map[string]bool) error {
	switch {
	case given["margin-spread"] && c.Initial == nil:
		return errors.New("-margin-spread needs -initial-margin")
	case c.Initial != nil && !(a.initial.Quantile >= 0.6 && a.initial.Quantile <= 0.999):
		return fmt.Errorf("-initial-margin is %v; it must be a decimal from 0.6 to 0.999, such as 0.99",
			a.initial.Quantile)
	case !(math.Abs(a.initial.Spread) <= 0.25):
		return fmt.Errorf("-margin-spread is %v; it must be a decimal of at most 0.25, such as 0.01", a.initial.Spread)
	case given["mta"] && c.Theirs == nil, given["own-mta"] && c.Ours == nil:
		return errors.New("-mta needs -threshold, and -own-mta needs -own-threshold")
	case (a.paid || a.lagged) && a.marginDays == 0:
		return errors.New("-paid-flows and -lagged need -mpor")
	case given["call-period"] && c.Theirs == nil && c.Ours == nil:
		return errors.New("-call-period needs -threshold or -own-threshold")
	}
	return nil
}
