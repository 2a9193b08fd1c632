// Command index calibrates ten stocks with flat smiles to a skewed synthetic index.
// It plots the smiles, and a worst-of call beside a constant correlation's.
package main

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/examples/internal/demo"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/sde/index"
)

// callsOn is a strip of calls on one state variable.
type callsOn struct {
	mc.European
	variable int
}

func (c callsOn) Evaluate(out [][]float64, paths *mc.Paths) {
	view := paths.View(c.variable, c.variable+1)
	c.European.Evaluate(out, &view)
}

func main() {
	save := demo.Plot("index.png")
	ctx := context.Background()
	grid := mc.Grid(1, 1).WithMaxStep(0.05)
	flat := sde.Pointwise(func(_, _ float64) float64 { return 0.35 })
	stocks := slices.Repeat([]index.Stock{{Weight: 1, Beta: 0.9, Vol: flat}}, 10)
	indexVol := demo.Must(index.Dupire(heston.Model{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.35, Rho: -0.7}, grid))
	target := index.Model{Vol: indexVol, Stocks: stocks, Original: true}
	coupled := demo.Must(index.Calibrate(ctx, target, grid, index.Calibration{})).Model
	constant := index.ConstantCorrelation{Stocks: stocks, Rho: 0.25}

	// curve plots a strip of calls in per cent: their prices, or their implied volatilities.
	curve := func(name string, process mc.Process, payoff mc.Payoff, strikes []float64, asVol bool) chart.Series {
		s := chart.Series{Name: name, Style: chart.Marked}
		for i, price := range demo.Must(mc.Run(ctx, process, grid, payoff, mc.Config{Sampling: mc.Sobol})) {
			if asVol {
				price.Value = demo.Must(market.Option{Strike: strikes[i], Expiry: 1}.BlackVol(1, price.Value))
			}
			s.Add(strikes[i], 100*price.Value)
		}
		return s
	}
	calls := mc.European{Forward: 1, Strikes: floats.Span(make([]float64, 7), 0.7, 1.3)}
	worst := index.WorstOf{Strikes: floats.Span(make([]float64, 7), 0.4, 1)}
	smiles := chart.Panel{Title: "Smiles at one year", X: "strike / forward", Y: "volatility, %", Series: []chart.Series{
		curve("index, coupled", coupled, calls, calls.Strikes, true),
		curve("index, constant ρ", constant, calls, calls.Strikes, true),
		curve("a stock, coupled", coupled, callsOn{calls, 1}, calls.Strikes, true),
	}}
	prices := chart.Panel{Title: "Call on the worst of ten", X: "strike", Y: "price, % of notional", LogY: true}
	prices.Series = []chart.Series{
		curve("coupled", coupled, worst, worst.Strikes, false),
		curve("constant ρ", constant, worst, worst.Strikes, false),
	}
	save(smiles, prices)
}
