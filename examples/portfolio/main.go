// Command portfolio values a synthetic book of rates, FX and equity trades with two
// counterparties, on one simulation. It prints the adjustments, each trade's share,
// the cost of a new trade, and sensitivities.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"text/tabwriter"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/examples/internal/demo"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

var (
	rate    = market.FlatRate(0.03)
	index   = heston.Model{V0: 0.04, Kappa: 1.2, Theta: 0.05, Xi: 0.5, Rho: -0.7}
	terms   = &xva.Terms{Threshold: 2e5, MinimumTransfer: 2e4}
	spreads = []credit.CDS{{Tenor: 1, Spread: 0.012}, {Tenor: 3, Spread: 0.018}, {Tenor: 5, Spread: 0.022}}
)

// newJob returns the book: one netting set with wrong-way risk, and one under collateral.
func newJob() xva.Job {
	return xva.Job{
		Assets: []xva.Asset{
			{Name: "index", Forward: market.FlatForward{Spot: 100, Rate: 0.03, Dividend: 0.015}, Process: index},
			{Name: "EUR", Forward: market.FlatForward{Spot: 1.1, Rate: 0.03, Dividend: 0.02}, Process: sde.Black{Vol: 0.09}},
		},
		Discount: rate,
		Rates:    sde.HullWhite{Reversion: 0.05, Vol: 0.009},
		// Of the index, the euro and the rates, in that order.
		Correlation: mat.NewSymDense(3, []float64{1, 0.2, 0.25, 0.2, 1, -0.3, 0.25, -0.3, 1}),
		Sets: []xva.NettingSet{{
			Name: "Corporate",
			Trades: []xva.Trade{
				trade.Swap{Notional: 1e7, FixedRate: 0.03, Maturity: 5},
				trade.FXForward{Currency: "EUR", Foreign: 2e6, Domestic: -2.26e6, Expiry: 3},
				trade.Asian{Asset: "index", Strike: 100, Quantity: 1e4, Fixings: mc.Grid(2, 8).Dates},
			},
			Counterparty: credit.Name{Curve: demo.Must(credit.Bootstrap(spreads, 0.4, rate)), Recovery: 0.4},
			WrongWay:     &xva.WrongWay{Strength: 0.3},
		}, {
			Name: "Bank",
			Trades: []xva.Trade{
				trade.Swaption{Swap: trade.Swap{Notional: -2e7, FixedRate: 0.03, Start: 2, Maturity: 5}, Physical: true},
				trade.Bermudan{Asset: "index", Strike: 95, Quantity: 2e4, Put: true, Dates: mc.Grid(3, 6).Dates},
				trade.Call{Asset: "index", Strike: 115, Expiry: 4, Quantity: -1.5e4},
			},
			Collateral:   xva.Collateral{Theirs: terms, Ours: terms, MarginPeriod: 14.0 / 365},
			Counterparty: credit.Name{Curve: credit.FlatHazard(0.012), Recovery: 0.4},
		}},
		Own:      credit.Name{Curve: credit.FlatHazard(0.008), Recovery: 0.4},
		Funding:  xva.Funding{Borrow: 0.006, Lend: 0.003},
		Dates:    mc.Grid(5, 20),
		PFE:      []float64{0.95},
		Allocate: true,
	}
}

func main() {
	paths := flag.Int("paths", 1<<15, "number of paths")
	save := demo.Plot("portfolio.png")
	ctx := context.Background()
	job := newJob()
	config := mc.Config{Paths: *paths, Seed: 1}
	result := demo.Must(xva.Compute(ctx, job, config))

	// Each netting set's adjustments, with its trades' shares of the CVA under them.
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	row := func(name string, a xva.Adjustments) {
		fmt.Fprintf(w, "%s\t%v\t%v\t%v\t%v\t%v\n", name, a.Value, a.CVA, a.DVA, a.FCA, a.FBA)
	}
	fmt.Fprintln(w, "\tValue\tCVA\tDVA\tFCA\tFBA")
	for i, set := range result.Sets {
		row(set.Name, set.Adjustments)
		for j, share := range set.Allocation {
			fmt.Fprintf(w, "  %T\t\t%v\t\t\t\n", job.Sets[i].Trades[j], share)
		}
	}
	row("Total", result.Adjustments)
	for _, warning := range result.Warnings {
		log.Print(warning)
	}

	// The cost of a new trade is the difference of two jobs on the same paths.
	hedged := newJob()
	hedged.Sets[0].Trades = append(hedged.Sets[0].Trades, trade.Swap{Notional: -5e6, FixedRate: 0.03, Maturity: 5})
	row("Change from a new receiver swap", demo.Must(xva.Compare(ctx, hedged, job, config)))

	bumps := []xva.Bump{xva.SpotBump("index"), xva.VolBump("index"), xva.SpotBump("EUR"), xva.RateBump()}
	bumps = append(bumps, xva.SpreadBumps("Corporate", spreads)...)
	for i, derivative := range demo.Must(xva.Sensitivities(ctx, job, config, bumps...)) {
		value, cva := derivative.Value.Scale(0.01), derivative.CVA.Scale(0.01)
		fmt.Fprintf(w, "Per 1%% of %s\t%v\t%v\t\t\t\n", bumps[i].Name, value, cva)
	}
	if err := w.Flush(); err != nil {
		log.Fatal(err)
	}
	save(chart.Exposure(result.Sets[0]), chart.Exposure(result.Sets[1]))
}
