package main

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/collocation/bass"
	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/examples/internal/demo"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

var model = cev.Model{Forward: 100, Sigma: 2.5, Beta: 0.5}

// syntheticPanels compares the methods on the CEV model: their smiles and densities, and then three CVAs.
func syntheticPanels(seeds int) []chart.Panel {
	martingale := demo.Must(bass.Fit(ctx, model, bass.Settings{Expiries: mc.Grid(5, 20).Dates}))
	methods := []method{{"exact paths", model}, deformed(model), {"Bass", martingale}, collocated(model)}
	smiles, densities := lawPanels(methods)

	forward := newJob(0, 0.02, trade.Forward{Strike: 110, Expiry: 5, Quantity: 1})
	secured := forward
	secured.Collateral.Theirs = &xva.Terms{Threshold: 10}
	book := newJob(0.01, 0.03,
		trade.Call{Strike: 110, Expiry: 3, Quantity: 1},
		trade.Put{Strike: 90, Expiry: 5, Quantity: -1},
		trade.Forward{Strike: 100, Expiry: 2, Quantity: -0.5})
	// The truths are by quadrature over the exact density, from testdata/cva.csv.
	panels := []chart.Panel{smiles, densities, convergence("a forward", forward, 1.01478, methods, seeds)}
	convergence("a forward with a threshold", secured, 0.248526, methods, seeds)
	return append(panels, convergence("an option book", book, 0.345171, methods, seeds))
}

// lawPanels plots each method's smile and density beside the model's.
func lawPanels(methods []method) (smiles, densities chart.Panel) {
	const expiry, paths = 2, 10_000
	const bin = 0.1 // between strikes
	smile := demo.Must(model.Smile(expiry))
	smiles = chart.Panel{Title: "Smile at 2 years, from 10,000 paths", X: "strike / forward", Y: "volatility, %"}
	densities = chart.Panel{Title: "Density at 2 years, from 10,000 paths", X: "price / forward", Y: "density"}
	strikes := floats.Span(make([]float64, 19), 0.3, 2.1)
	for _, m := range methods {
		// A butterfly must be all puts or all calls, or it takes in the forward's noise.
		prices := calls(m.process, expiry, strikes, paths)
		puts := price(m.process, expiry, strikes, true, paths)
		vols := chart.Series{Name: m.name, Style: chart.Marks}
		density := chart.Series{Name: m.name, Style: chart.Marks}
		for i := 1; i+1 < len(strikes); i++ {
			vols.Add(strikes[i], vol(strikes[i], expiry, prices[i]))
			density.Add(strikes[i], (puts[i-1].Value-2*puts[i].Value+puts[i+1].Value)/bin/bin)
		}
		smiles.Series = append(smiles.Series, vols)
		densities.Series = append(densities.Series, density)
	}
	marketVol := func(k float64) float64 { return vol(k, expiry, smile.Call(k)) }
	smiles.Series = append(smiles.Series, chart.Function("market", chart.Solid, 0.4, 2, marketVol))
	densities.Series = append(densities.Series, chart.Function("market", chart.Solid, 0.4, 2, smile.Prob))
	return smiles, densities
}

func newJob(dividend, hazard float64, trades ...xva.Trade) xva.Job {
	return xva.Job{
		Assets:       []xva.Asset{{Forward: market.FlatForward{Spot: 100, Rate: 0.03, Dividend: dividend}}},
		Discount:     market.FlatRate(0.03),
		Trades:       trades,
		Counterparty: credit.Name{Curve: credit.FlatHazard(hazard), Recovery: 0.4},
		Dates:        mc.Grid(5, 20),
	}
}

// convergence prints and plots the error of each method. Its gain is the first
// method's RMSE over its own: at equal paths, and at equal time.
func convergence(name string, job xva.Job, truth float64, methods []method, seeds int) chart.Panel {
	panel := chart.Panel{
		Title: "CVA of " + name, X: "paths", Y: "RMSE, bias included", LogX: true, LogY: true,
		Series: make([]chart.Series, len(methods)),
	}
	fmt.Printf("%s\n  %7s %-12s %8s %9s %7s %8s %8s %7s\n",
		panel.Title, "paths", "method", "RMSE", "bias", "ms", "gain", "per time", "defect")
	for _, paths := range []int{2_500, 10_000, 40_000} {
		var plainRMSE, plainTime float64
		for i, m := range methods {
			job.Assets[0].Process = m.process
			var errors []float64
			var defect float64
			start := time.Now()
			for seed := range uint64(seeds) {
				r := demo.Must(xva.Compute(ctx, job, mc.Config{Paths: paths, Seed: seed}))
				errors = append(errors, r.CVA.Value-truth)
				defect = r.MartingaleDefect.Value
			}
			rmse := floats.Norm(errors, 2) / math.Sqrt(float64(seeds))
			elapsed := time.Since(start).Seconds() * 1e3 / float64(seeds) // milliseconds a run
			if i == 0 {
				plainRMSE, plainTime = rmse, elapsed
			}
			gain := plainRMSE / rmse
			// An error falls as the square root of the time spent.
			gainPerTime := gain * math.Sqrt(plainTime/elapsed)
			fmt.Printf("  %7d %-12s %8.1e %9.1e %7.1f %8.1f %8.1f %6.1f%%\n",
				paths, m.name, rmse, stat.Mean(errors, nil), elapsed, gain, gainPerTime, 100*defect)
			panel.Series[i].Name = m.name
			panel.Series[i].Style = chart.Marked
			panel.Series[i].Add(float64(paths), rmse)
		}
	}
	return panel
}
