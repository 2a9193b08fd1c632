package main

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/xva/trade"
)

//go:embed synthetic
var synthetic embed.FS

// syntheticSpot is the spot for which the synthetic book's strikes are written.
const syntheticSpot = 100

type inputs struct {
	chain  *market.Chain
	trades []trade.Record
	hazard *credit.PiecewiseHazard
}

func readInputs(o options) (in inputs, err error) {
	err = read(o.quotes, "quotes.csv", func(r io.Reader) error {
		quotes, err := market.ReadQuotes(r, o.today)
		if err == nil {
			in.chain, err = market.NewChain(quotes, o.forward, o.discount)
		}
		return err
	})
	if err != nil {
		return in, err
	}
	tradesErr := read(o.trades, "trades.csv", func(r io.Reader) (err error) {
		in.trades, err = trade.Read(r, "", o.today)
		return err
	})
	if o.trades == "" && o.quotes != "" {
		scaleStrikes(in.trades, in.chain.Forward.Forward(0)/syntheticSpot)
	}
	cdsErr := read(o.cds, "cds.csv", func(r io.Reader) error {
		quotes, err := credit.ReadCDS(r)
		if err == nil {
			in.hazard, err = credit.Bootstrap(quotes, o.recovery, in.chain.Discount)
		}
		return err
	})
	return in, cmp.Or(tradesErr, cdsErr)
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

// inFile puts the file and line before an error.
func inFile(path string, err error) error {
	path = cmp.Or(path, "the synthetic file")
	if at := new(riskmc.LineError); errors.As(err, &at) && at.Line > 0 {
		return fmt.Errorf("%s:%d: %w", path, at.Line, at.Err)
	} else if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// scaleStrikes fits the synthetic book to a market of another size.
func scaleStrikes(records []trade.Record, factor float64) {
	for i, record := range records {
		switch t := record.Trade.(type) {
		case trade.Forward:
			t.Strike *= factor
			records[i].Trade = t
		case trade.Call:
			t.Strike *= factor
			records[i].Trade = t
		case trade.Put:
			t.Strike *= factor
			records[i].Trade = t
		}
	}
}
