// Command book computes the exposure and the adjustments of a book of swaps and FX forwards in several currencies.
//
// With no flags it runs on a synthetic book of three currencies. docs/input-formats.md describes the files of a folder.
//
//	book -dir mybook -date 2016-02-05 -threshold 0 -own-threshold 0 -mpor 14
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/riskmc/riskmc/examples/internal/command"
	"github.com/riskmc/riskmc/examples/internal/folder"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

func main() { command.Main("book", run) }

// defaultPaths leave about half a per cent of noise in a swap book's CVA.
const defaultPaths = 1 << 16

// outcome is all that a run found.
type outcome struct {
	command.Options
	dir    string
	book   *folder.Book
	result *xva.Result
	ladder command.Ladder
	shares [][]mc.Estimate // by netting set, as Shares returns
}

func run(ctx context.Context, args []string, stdout io.Writer) error {
	var out outcome
	if err := out.parseFlags(args); err != nil {
		return err
	}
	if err := out.read(); err != nil {
		return err
	}
	if err := out.simulate(ctx); err != nil {
		return err
	}
	if err := out.WriteFiles(out.result, out.book.Payments); err != nil {
		return err
	}
	if out.JSON {
		return out.writeJSON(stdout)
	}
	return out.writeText(stdout)
}

func (out *outcome) parseFlags(args []string) (err error) {
	flags := flag.NewFlagSet("book", flag.ContinueOnError)
	flags.StringVar(&out.dir, "dir", "",
		"`folder` with curves.csv, default_curves.csv, model.csv, flows.csv and any dates.csv "+
			"(default a synthetic book, drawn in book.png)")
	usage := command.Usage{
		Date:  "valuation date of -dir, `YYYY-MM-DD`",
		Paths: fmt.Sprintf("number of paths (default %d)", defaultPaths),
	}
	out.Options, err = command.Parse(flags, usage, args)
	if err != nil {
		return err
	}
	if (out.dir == "") != out.Today.IsZero() {
		return errors.New("-dir needs -date, and -date needs -dir")
	}
	if out.Config.Paths == 0 {
		out.Config.Paths = defaultPaths
	}
	if out.dir == "" && !out.Given["plot"] && !out.JSON {
		out.Plot = "book.png"
	}
	return nil
}

func (out *outcome) read() (err error) {
	if out.dir == "" {
		out.Today = folder.SyntheticDate
		out.book, err = folder.Read(folder.Synthetic(), "synthetic", out.Today)
	} else {
		out.book, err = folder.Read(os.DirFS(out.dir), out.dir, out.Today)
	}
	if err != nil {
		return err
	}
	if out.dir == "" {
		out.book.Note("The book and its market are synthetic.")
	}
	out.book.CheckOptions(out.Options)
	out.book.Apply(out.Collateral, out.PFE)
	return nil
}

func (out *outcome) simulate(ctx context.Context) (err error) {
	job := out.book.Job
	out.result, out.ladder, err = out.ComputeWithRisk(ctx, job, command.Naming{Today: out.Today, Name: out.inputName})
	if err != nil {
		return out.book.Locate(err)
	}
	out.book.PassOn(out.result, folder.Remedies)

	return out.allocate(ctx)
}

// allocate finds the trades' shares of the CVA of each netting set.
func (out *outcome) allocate(ctx context.Context) (err error) {
	job := out.book.Job
	out.shares = make([][]mc.Estimate, len(job.Sets))
	const mostSets = 5 // each of which takes a run of its own
	for i, set := range job.Sets {
		if out.result.Sets[i].CVA.Value == 0 || len(job.Sets) > mostSets && !out.Allocate {
			continue
		}
		alone := job
		alone.Sets = nil
		alone.Trades = set.Trades
		alone.Collateral = set.Collateral
		alone.Counterparty = set.Counterparty
		out.shares[i], err = out.Shares(ctx, alone)
		if err != nil {
			return err
		}
	}
	return nil
}
