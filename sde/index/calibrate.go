package index

import (
	"context"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Calibration holds the settings of Calibrate. Its zero value works.
type Calibration struct {
	Particles int // zero means 65,536
	Seed      uint64
	// Basis, if not nil, estimates E[σ² | X] by regression. Otherwise a Gaussian
	// kernel does, on binned particles. The kernel also corrects a basis that cannot follow. Both take time in
	// proportion to the particles.
	Basis lsmc.Basis
	// Bandwidth is the kernel's, in standard deviations of log X. Zero means
	// Particles^(−1/5).
	Bandwidth float64
}

// Fit is a calibrated model.
type Fit struct {
	// Model runs on independent paths. It is best on the grid of the calibration.
	Model Model
	// Clipped holds, for each stock, the share of particle steps on which the index
	// alone gave it too much variance.
	Clipped []float64
	// Warnings name the stocks whose smiles are missed for that reason.
	Warnings []market.Warning
	// Particles holds the final state of the interacting particles.
	Particles [][]float64
}

// BetaTooHigh is the kind of warning for a stock that has less variance than its share of the index's.
const BetaTooHigh market.WarningKind = "beta_too_high"

// Calibrate takes each stock's Vol as its whole local volatility v, and returns
// the model whose own volatilities η² = v² − β²·E[σ² | X] give it back. The
// expectation is estimated step by step, on particles that use the estimate.
func Calibrate(ctx context.Context, target Model, grid mc.TimeGrid, settings Calibration) (*Fit, error) {
	p, err := newParticles(target, grid, settings)
	if err != nil {
		return nil, err
	}
	fit := &Fit{Model: target, Clipped: make([]float64, len(target.Stocks))}
	fit.Model.Stocks = p.addIndexVariance(target.Stocks, -1)
	// excess is the mean volatility that each stock gets beyond its target.
	excess := make([]float64, len(target.Stocks))
	whole := make([]float64, p.count)          // v
	mean := make([]float64, p.count)           // E[σ² | X]
	share := 1 / float64(p.count*len(p.steps)) // of one particle's step
	fit.Particles, err = p.run(ctx, fit.Model, func(j, step int, level []float64) {
		stock := target.Stocks[j]
		stock.Vol(whole, middle(p.steps[step]), level)
		p.means[j][step](mean, level)
		for i, vol := range whole {
			fromIndex := stock.Beta * stock.Beta * mean[i]
			if fromIndex >= vol*vol {
				fit.Clipped[j] += share
				excess[j] += share * (math.Sqrt(fromIndex) - vol)
			}
		}
	})
	if err != nil {
		return nil, err
	}
	for j, tooMuch := range excess {
		const matters = 1e-4 // on average; it falls on one wing, and moves that ten times as much
		if tooMuch > matters {
			const cause = "the index alone gives Stocks[%d] too much variance on %.2g%% of its paths, " +
				"so its smile is too high"
			fit.Warnings = append(fit.Warnings, market.Warning{
				Kind: BetaTooHigh, Cause: fmt.Sprintf(cause, j, 100*fit.Clipped[j]), Remedy: "lower its Beta",
			})
		}
	}
	return fit, nil
}

// LocalVols is the inverse of Calibrate. It returns the stocks with their whole local volatilities,
// v² = η² + β²·E[σ² | X], under which each alone has the smiles that it has in the model.
func (m Model) LocalVols(ctx context.Context, grid mc.TimeGrid, settings Calibration) ([]Stock, error) {
	p, err := newParticles(m, grid, settings)
	if err != nil {
		return nil, err
	}
	if _, err := p.run(ctx, m, func(int, int, []float64) {}); err != nil {
		return nil, err
	}
	return p.addIndexVariance(m.Stocks, 1), nil
}
