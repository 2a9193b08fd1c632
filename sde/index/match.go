package index

import (
	"context"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
)

// ConstantCorrelation returns the usual model that is nearest to this one. Each stock has the same smiles, and their
// weighted sum has the same price at the money on the last date. What then differs is the skew of that sum, and the
// price of a product such as WorstOf. The model needs two stocks or more, with weights.
func (m Model) ConstantCorrelation(
	ctx context.Context, grid mc.TimeGrid, settings Calibration,
) (ConstantCorrelation, error) {
	var none ConstantCorrelation
	if err := check.Within("index: the number of Stocks", len(m.Stocks), 2, MaxStocks); err != nil {
		return none, err
	}
	stocks, err := m.LocalVols(ctx, grid, settings)
	if err != nil {
		return none, err
	}
	plan, err := m.plan(grid)
	if err != nil {
		return none, err
	}
	price := func(process mc.Process) (float64, error) {
		const paths = 1 << 13
		config := mc.Config{Paths: paths, Seed: settings.Seed, Sampling: mc.Sobol}
		estimates, err := mc.Run(ctx, process, plan.Grid, straddle(stocks), config)
		if err != nil {
			return 0, err
		}
		return estimates[0].Value, nil
	}
	rho, err := matchCorrelation(m, stocks, price)
	if err != nil {
		return none, err
	}
	return ConstantCorrelation{stocks, rho}, nil
}

// matchCorrelation returns the constant correlation at which some stocks have a model's price. The price's square is
// nearly linear in the correlation, so a few secant steps will do.
func matchCorrelation(m Model, stocks []Stock, price func(mc.Process) (float64, error)) (float64, error) {
	const (
		steps = 3
		noise = 0.02 // how far outside 0 to 1 a correlation may come out
	)
	// The last two correlations tried, and the squares of their prices.
	rhos := [2]float64{0, 1}
	var squares [2]float64
	for i, rho := range rhos {
		p, err := price(ConstantCorrelation{stocks, rho})
		if err != nil {
			return 0, err
		}
		squares[i] = p * p
	}
	wanted, err := price(m)
	if err != nil {
		return 0, err
	}
	for step := 0; ; step++ {
		rho := rhos[0] + (rhos[1]-rhos[0])*(wanted*wanted-squares[0])/(squares[1]-squares[0])
		if !(rho > -noise && rho < 1+noise) {
			found := fmt.Sprintf("%.3g", rho)
			return 0, check.Invalid("index: the correlation that matches the model", found, "from 0 to 1")
		}
		rho = min(max(rho, 0), 1)
		if step == steps || rho == rhos[1] {
			return rho, nil
		}
		p, err := price(ConstantCorrelation{stocks, rho})
		if err != nil {
			return 0, err
		}
		rhos = [2]float64{rhos[1], rho}
		squares = [2]float64{squares[1], p * p}
	}
}

// straddle is the one at the money on the weighted sum of some stocks.
func straddle(stocks []Stock) mc.PayoffFunc {
	return func(out []float64, paths *mc.Paths) {
		clear(out)
		for j, stock := range stocks {
			for i, level := range paths.State(len(paths.Dates())-1, j+1) {
				out[i] += stock.Weight * (level - 1)
			}
		}
		for i, gain := range out {
			out[i] = math.Abs(gain)
		}
	}
}
