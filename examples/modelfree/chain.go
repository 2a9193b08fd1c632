package main

import (
	"fmt"
	"os"
	"time"

	"github.com/riskmc/riskmc/collocation/bass"
	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/examples/internal/demo"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

// vol returns the implied volatility in percent of a call on the level, or zero.
func vol(strike, expiry, call float64) float64 {
	v, _ := market.Option{Strike: strike, Expiry: expiry}.BlackVol(1, call)
	return 100 * v
}

func price(process mc.Process, expiry float64, strikes []float64, put bool, paths int) []mc.Estimate {
	options := mc.European{Forward: 1, Strikes: strikes, Put: put}
	return demo.Must(mc.Run(ctx, process, mc.Grid(expiry, 1), options, mc.Config{Paths: paths, Seed: 1}))
}

// calls prices strikes on the level, from the option that is out of the money.
func calls(process mc.Process, expiry float64, strikes []float64, paths int) []float64 {
	prices := make([]float64, len(strikes))
	calls := price(process, expiry, strikes, false, paths)
	puts := price(process, expiry, strikes, true, paths)
	for i, strike := range strikes {
		prices[i] = calls[i].Value
		if strike < 1 {
			prices[i] = puts[i].Value + 1 - strike
		}
	}
	return prices
}

// chainPanels fits a file of quotes, prints how many of them each method reprices, and plots three of its expiries.
func chainPanels(path, date string, seeds int) []chart.Panel {
	file := demo.Must(os.Open(path))
	defer file.Close()
	var today time.Time
	if date != "" {
		today = demo.Must(time.Parse(time.DateOnly, date))
	}
	chain := demo.Must(market.NewChain(demo.Must(market.ReadQuotes(file, today)), nil, nil))
	surface := demo.Must(market.FitSurface(ctx, chain))
	fmt.Printf("quotes inside their spreads, of %d\n  smile %d\n", chain.Len(), chain.Len()-len(surface.Misses()))
	model := demo.Must(bass.Fit(ctx, surface, bass.Settings{}))
	methods := []method{{"Bass", model}, deformed(model), collocated(surface)}
	for _, m := range methods {
		fmt.Printf("  %s %d\n", m.name, countInside(chain, m.process))
	}
	var panels []chart.Panel
	for _, i := range []int{len(chain.Slices) / 6, len(chain.Slices) / 2, len(chain.Slices) - 1} {
		panels = append(panels, expiryPanels(chain.Slices[i], surface)...)
	}
	return append(panels, bookConvergence(chain, methods[:2], seeds))
}

// expiryPanels plots the fitted smile among the quotes of one expiry, and its density.
func expiryPanels(s market.Slice, surface market.Surface) []chart.Panel {
	smile := demo.Must(surface.Smile(s.Expiry))
	bids := chart.Series{Name: "bid", Style: chart.Marks}
	asks := chart.Series{Name: "ask", Style: chart.Marks}
	for _, q := range s.Quotes {
		// Each quote becomes an undiscounted call on the level, a put by parity.
		k := q.Strike / s.Forward
		scale := s.Forward * s.Discount
		parity := max(1-k, 0) - q.Intrinsic(s.Forward)/s.Forward
		bids.Add(k, vol(k, s.Expiry, q.Bid/scale+parity))
		asks.Add(k, vol(k, s.Expiry, q.Ask/scale+parity))
	}
	from, to := 0.9*bids.X[0], 1.1*bids.X[len(bids.X)-1]
	fittedVol := func(k float64) float64 { return vol(k, s.Expiry, smile.Call(k)) }
	fitted := chart.Function("fitted", chart.Solid, from, to, fittedVol)
	density := chart.Function("", chart.Solid, from, to, smile.Prob)
	when := fmt.Sprintf(" at %.2f years", s.Expiry)
	return []chart.Panel{
		{Title: "Smile" + when, X: "strike / forward", Y: "volatility, %", Series: []chart.Series{fitted, bids, asks}},
		{Title: "Density" + when, X: "price / forward", Y: "density", Series: []chart.Series{density}},
	}
}

// bookConvergence compares a model with its deformation, on a risk reversal and part of its hedge.
func bookConvergence(chain *market.Chain, methods []method, seeds int) chart.Panel {
	last := chain.Slices[len(chain.Slices)-1].Expiry
	spot := chain.Forward.Forward(0)
	job := newJob(0, 0.03,
		trade.Call{Strike: 1.1 * spot, Expiry: 0.6 * last, Quantity: 1},
		trade.Put{Strike: 0.9 * spot, Expiry: last, Quantity: -1},
		trade.Forward{Strike: spot, Expiry: 0.4 * last, Quantity: -0.5})
	job.Assets[0] = xva.Asset{Forward: chain.Forward, Process: methods[1].process}
	job.Discount = chain.Discount
	job.Dates = mc.Grid(last, 20)
	// This run has far less error than any that is measured against it.
	truth := demo.Must(xva.Compute(ctx, job, mc.Config{Paths: 1 << 21, Seed: uint64(seeds)})).CVA.Value
	return convergence("an option book", job, truth, methods, seeds)
}

// countInside returns the number of quotes that a process prices inside their spreads.
func countInside(chain *market.Chain, process mc.Process) (inside int) {
	for _, s := range chain.Slices {
		var strikes []float64
		for _, q := range s.Quotes {
			strikes = append(strikes, q.Strike/s.Forward)
		}
		for i, call := range calls(process, s.Expiry, strikes, 1<<22) {
			q := s.Quotes[i]
			timeValue := call - max(1-strikes[i], 0)
			price := s.Discount * (q.Intrinsic(s.Forward) + s.Forward*timeValue)
			if q.Bid <= price && price <= q.Ask {
				inside++
			}
		}
	}
	return inside
}
