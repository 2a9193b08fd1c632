// Command cva computes the exposure profile and CVA of a book of forwards and
// options, from option quotes and CDS spreads.
//
// With no flags it runs on a small synthetic market and book. Each file flag
// replaces one part; docs/input-formats.md describes the files.
//
//	cva -quotes spx.csv -date 2011-01-24 -trades book.csv -cds cds.csv -recovery 0.4
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/examples/internal/command"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

func main() { command.Main("cva", run) }

func run(ctx context.Context, args []string, stdout io.Writer) error {
	o, err := parseFlags(args)
	if err != nil {
		return err
	}
	out := outcome{options: o}
	if err := out.prepare(ctx); err != nil {
		return err
	}
	if err := out.simulate(ctx); err != nil {
		return err
	}
	if err := out.WriteFiles(out.result, expiries(out.in.book.Records)); err != nil {
		return err
	}
	if o.JSON {
		return out.writeJSON(stdout)
	}
	return out.writeText(stdout)
}

// prepare reads the files, fits the model, and checks both.
func (out *outcome) prepare(ctx context.Context) (err error) {
	out.in, err = readInputs(out.options)
	if err != nil {
		return err
	}
	tradeExpiries := expiries(out.in.book.Records)
	horizon := slices.Max(tradeExpiries)
	if err := out.checkInputs(out.options, out.in, horizon); err != nil {
		return err
	}
	fit := out.fitter()
	out.fitted, err = fit(ctx, out.in.chain, tradeExpiries)
	if err == nil {
		out.fits, err = compareFit(out.in, out.fitted)
	}
	if err != nil {
		return fmt.Errorf("fitting %s: %w", out.model, err)
	}
	out.checkFit(out.options, out.in, out.fitted, out.fits, horizon)
	if out.Config.Paths == 0 {
		out.Config.Paths = defaultPaths(out.fitted.process, horizon)
	}
	return nil
}

// defaultPaths keeps a run to a second or two.
func defaultPaths(process mc.Process, horizon float64) int {
	const fewest, most, mostSteps = 1 << 15, 1 << 18, 1 << 27
	stepper, _ := process.Discretize(mc.Grid(horizon, 1)) // the run reports any error
	paths := most
	for paths > fewest && paths*len(stepper.Steps) > mostSteps {
		paths /= 2
	}
	return paths
}

// simulate runs the job, and then finds each trade's value and share of the CVA.
func (out *outcome) simulate(ctx context.Context) (err error) {
	in := out.in
	job := xva.Job{
		Assets:       []xva.Asset{{Forward: in.chain.Forward, Process: out.fitted.process}},
		Discount:     in.chain.Discount,
		Collateral:   out.Collateral,
		Counterparty: credit.Name{Curve: in.hazard, Recovery: in.recovery},
		Dates:        exposureDates(expiries(in.book.Records), out.dates),
		PFE:          []float64{out.PFE},
	}
	for _, record := range in.book.Records {
		job.Trades = append(job.Trades, record.Trade)
	}
	out.result, out.ladder, err = out.ComputeWithRisk(ctx, job, command.Naming{Today: in.today, Name: inputName})
	var bad *xva.TradeError
	if errors.As(err, &bad) {
		return inFile(out.trades, &riskmc.LineError{Line: in.book.Records[bad.Index].Line, Err: bad.Err})
	}
	if err != nil {
		return err
	}
	out.checkResult(out.result)
	out.values, err = tradeValues(in, out.fitted)
	if err == nil && out.result.CVA.Value != 0 {
		out.shares, err = out.Shares(ctx, job)
	}
	return err
}

// exposureDates returns n equally spaced dates up to the last expiry, and every
// expiry, where exposure jumps. For n = 0 it leaves the dates to the library.
func exposureDates(expiries []float64, n int) mc.TimeGrid {
	if n == 0 {
		return mc.TimeGrid{}
	}
	dates := slices.Concat(expiries, mc.Grid(slices.Max(expiries), n).Dates)
	slices.Sort(dates)
	const rounding = 1e-10 // years
	isSame := func(a, b float64) bool { return math.Abs(a-b) < rounding }
	return mc.TimeGrid{Dates: slices.CompactFunc(dates, isSame)}
}
