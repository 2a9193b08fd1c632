package main

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/examples/internal/command"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/xva/trade"
)

//go:embed synthetic
var synthetic embed.FS

// syntheticSpot is the spot for which the synthetic book's strikes are written.
const syntheticSpot = 100

// inputs are the three files, and what follows from them.
type inputs struct {
	quotes market.QuoteFile
	book   trade.Book
	cds    credit.CDSFile

	today  time.Time // from -date or the quotes; zero if neither has it
	chain  *market.Chain
	hazard *credit.PiecewiseHazard
	// recovery is that of the CVA. The hazard has the CDS file's, if that gives one.
	recovery float64
}

func readInputs(o options) (in inputs, err error) {
	err = read(o.quotes, "quotes.csv", func(r io.Reader) (err error) {
		in.quotes, err = market.ReadQuoteFile(r, o.Today)
		if err != nil {
			return err
		}
		in.chain, err = market.NewChain(in.quotes.Quotes, o.forward, o.discount)
		return withFlags(err, o)
	})
	if err != nil {
		return in, err
	}
	in.today = o.Today
	if in.today.IsZero() {
		in.today = in.quotes.Source.Date
	}
	tradesErr := read(o.trades, "trades.csv", func(r io.Reader) (err error) {
		in.book, err = trade.ReadBook(r, "", in.today)
		return err
	})
	if o.trades == "" && o.quotes != "" {
		scaleStrikes(in.book.Records, in.chain.Forward.Forward(0)/syntheticSpot)
	}
	cdsErr := read(o.cds, "cds.csv", func(r io.Reader) error { return in.readCredit(r, o) })
	return in, cmp.Or(tradesErr, cdsErr)
}

// withFlags adds to an error of a chain the flags that may cause it, or mend it.
func withFlags(err error, o options) error {
	field := new(riskmc.FieldError)
	switch {
	case !errors.As(err, &field):
		return err
	case field.Field == "market: the discount curve":
		return fmt.Errorf("%w; give -rate, and -spot if there is no forward either", err)
	case field.Field == "market: the forward curve":
		return fmt.Errorf("%w; give -spot", err)
	case o.forward != nil:
		return fmt.Errorf("with -spot %v: %w", o.forward.Forward(0), err)
	}
	return err
}

// readCredit reads the CDS file, and bootstraps the hazard rate from it.
func (in *inputs) readCredit(r io.Reader, o options) (err error) {
	in.cds, err = credit.ReadCDSFile(r, in.today)
	if err != nil {
		return err
	}
	// The spreads were quoted at the file's recovery, if it has one. -recovery then changes only the loss at default.
	quoted := o.recovery
	for _, q := range in.cds.Quotes {
		if q.HasRecovery {
			quoted = q.Recovery
		}
	}
	in.recovery = quoted
	if o.hasRecovery {
		in.recovery = o.recovery
	}
	if in.today.IsZero() {
		in.hazard, err = credit.Bootstrap(in.cds.Quotes, quoted, in.chain.Discount)
	} else {
		in.hazard, err = credit.BootstrapStandard(in.cds.Quotes, quoted, in.chain.Discount, in.today)
	}
	return err
}

// read parses the user's file, or the synthetic one if the path is empty.
func read(path, fallback string, parse func(io.Reader) error) error {
	var file fs.File
	var err error
	if path == "" {
		file, err = synthetic.Open("synthetic/" + fallback)
	} else {
		file, err = os.Open(path)
	}
	if err != nil {
		return err
	}
	defer file.Close()
	return inFile(path, parse(file))
}

func fileName(path string) string { return cmp.Or(path, "the synthetic file") }

func inFile(path string, err error) error { return command.InFile(fileName(path), err) }
