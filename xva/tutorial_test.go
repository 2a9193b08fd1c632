package xva_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/riskmc/riskmc/collocation/bass"
	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/deform"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

// must ends the program on an error.
func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// sample returns one of the synthetic files.
func sample(name string) *strings.Reader {
	return strings.NewReader(string(must(os.ReadFile("../examples/cva/synthetic/" + name))))
}

// The program of docs/tutorial.md: from a chain and a book to the CVA, its warnings and its risk.
func Example_tutorial() {
	ctx := context.Background()
	var today time.Time // files with dates need one; these have years

	quotes := must(market.ReadQuoteFile(sample("quotes.csv"), today))
	chain := must(market.NewChain(quotes.Quotes, nil, nil)) // parity gives both curves
	fmt.Printf("forward %.1f, %d quotes, %d warnings\n",
		chain.Forward.Forward(1), chain.Len(), len(quotes.Warnings)+len(chain.Warnings))

	surface := must(market.FitSurface(ctx, chain))
	model := must(bass.Fit(ctx, surface, bass.Settings{}))

	book := must(trade.ReadBook(sample("trades.csv"), "index", today))
	cds := must(credit.ReadCDSFile(sample("cds.csv"), today))
	const recovery = 0.4
	job := xva.Job{
		Assets:       []xva.Asset{{Name: "index", Forward: chain.Forward, Process: model}},
		Discount:     chain.Discount,
		Counterparty: credit.Name{Curve: must(credit.Bootstrap(cds.Quotes, recovery, chain.Discount)), Recovery: recovery},
		PFE:          []float64{0.95},
	}
	for _, record := range book.Records {
		job.Trades = append(job.Trades, record.Trade)
	}

	config := mc.Config{Paths: 1 << 14, Seed: 1}
	result := must(xva.Compute(ctx, job, config))
	fmt.Println("CVA", result.CVA, result.Warnings)

	deformed := job
	deformed.Assets = []xva.Asset{{Name: "index", Forward: chain.Forward, Process: deform.Process{Base: model, Market: model}}}
	fmt.Printf("deformed %.1f\n", must(xva.Compute(ctx, deformed, config)).CVA.Value)

	margined := job
	margined.Collateral = xva.Collateral{Theirs: &xva.Terms{Threshold: 5000}, Ours: &xva.Terms{}, MarginPeriod: 14.0 / 365}
	fmt.Println("margined", must(xva.Compute(ctx, margined, config)).CVA)

	short := job
	short.Dates = mc.Grid(1, 52)
	for _, warning := range must(xva.Compute(ctx, short, config)).Warnings {
		fmt.Println(warning.Kind, "-", warning)
	}

	settings := xva.RiskSettings{
		Quotes: xva.SpreadBumps("", cds.Quotes),
		Select: func(x xva.Input) bool { return x.Kind == xva.SpotPrice || x.Kind == xva.MarketQuote },
	}
	for _, row := range must(xva.ComputeRisk(ctx, job, config, settings)).Sensitivities {
		fmt.Println(row.Input, row.CVA, row.Method)
	}
	// Output:
	// forward 102.0, 60 quotes, 0 warnings
	// CVA 451.0 ± 4.2 []
	// deformed 450.2
	// margined 139.11 ± 0.45
	// dates_end_early - the dates end at 1 years, and the trades at 3, so the probability of default is off by -78.3%; leave Dates zero, or extend them
	// spot index 30.54 ± 0.17 revalued
	// quote spread 1y -6619 ± 109 adjoint
	// quote spread 2y 316 ± 161 adjoint
	// quote spread 3y 35209 ± 375 adjoint
	// quote spread 5y 0 ± 0 adjoint
}
