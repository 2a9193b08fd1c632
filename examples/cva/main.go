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
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"os/signal"
	"slices"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:], os.Stdout)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "cva:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, stdout io.Writer) error {
	o, err := parseFlags(args)
	if err != nil {
		return err
	}
	in, err := readInputs(o)
	if err != nil {
		return err
	}
	dates := exposureDates(in, o.dates)
	fitted, err := models[o.model](ctx, in.chain)
	if err != nil {
		return fmt.Errorf("fitting %s: %w", o.model, err)
	}
	job := xva.Job{
		Assets:       []xva.Asset{{Forward: in.chain.Forward, Process: fitted.process}},
		Discount:     in.chain.Discount,
		Collateral:   o.collateral,
		Counterparty: credit.Name{Curve: in.hazard, Recovery: o.recovery},
		Dates:        dates,
		PFE:          []float64{o.pfe},
	}
	for _, record := range in.trades {
		job.Trades = append(job.Trades, record.Trade)
	}
	progress, finish := terminalProgress(os.Stderr)
	o.config.Progress = progress
	result, err := xva.Compute(ctx, job, o.config)
	finish()
	if bad := new(xva.TradeError); errors.As(err, &bad) {
		return inFile(o.trades, &riskmc.LineError{Line: in.trades[bad.Index].Line, Err: bad.Err})
	} else if err != nil {
		return err
	}
	if err := writeFiles(o, result); err != nil {
		return err
	}
	r := newReport(o, in, fitted, result)
	if o.json {
		return r.writeJSON(stdout)
	}
	return r.writeText(stdout)
}

// exposureDates returns n equally spaced dates up to the last expiry, and every
// expiry, where exposure jumps. For n = 0 it leaves the dates to the library.
func exposureDates(in inputs, n int) mc.TimeGrid {
	if n == 0 {
		return mc.TimeGrid{}
	}
	var expiries []float64
	for _, record := range in.trades {
		expiries = append(expiries, record.Expiry)
	}
	dates := slices.Concat(expiries, mc.Grid(slices.Max(expiries), n).Dates)
	slices.Sort(dates)
	return mc.TimeGrid{Dates: slices.CompactFunc(dates, func(a, b float64) bool { return math.Abs(a-b) < 1e-10 })}
}
