package main

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/collocation/clv"
	"github.com/riskmc/riskmc/deform"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

// fittedModel is a process fitted to part of a chain.
type fittedModel struct {
	process    mc.Process
	parameters map[string]float64
	chain      *market.Chain // the quotes that it used
	rms        float64       // of its errors in implied volatility
	misses     []market.Miss
	notes      []string
}

var models = map[string]func(context.Context, *market.Chain) (fittedModel, error){
	"black":  fitBlack,
	"cev":    fitCEV,
	"heston": fitHeston,
	"clv":    fitCLV,
	"deform": fitDeform,
}

// core returns the quotes that a parametric model can be asked to fit, or all of
// them if those are too few.
func core(chain *market.Chain) *market.Chain {
	selected := chain.
		Select(func(q market.Quote) bool { return q.Expiry > 0.1 }, "expiry within 0.1 years").
		Select(func(q market.Quote) bool { return math.Abs(q.Strike/q.Forward-1) <= 0.2 }, "strike over 20% from the forward")
	if selected.Len() < 10 {
		return chain
	}
	return selected
}

func fitBlack(_ context.Context, chain *market.Chain) (fittedModel, error) {
	chain = core(chain)
	var vols []float64
	for _, s := range chain.Slices {
		for _, q := range s.Quotes {
			vols = append(vols, q.Vol)
		}
	}
	vol := stat.Mean(vols, nil)
	return fittedModel{process: sde.Black{Vol: vol}, parameters: map[string]float64{"vol": vol}, chain: chain, rms: math.Sqrt(stat.MomentAbout(2, vols, vol, nil))}, nil
}

func calibrated(process mc.Process, parameters map[string]float64, chain *market.Chain, misfit market.Misfit) fittedModel {
	fitted := fittedModel{process: process, parameters: parameters, chain: chain, rms: misfit.RMS}
	if !misfit.Converged {
		fitted.notes = append(fitted.notes, "The calibration stopped before it converged.")
	}
	if chain.Len() < len(parameters) {
		fitted.notes = append(fitted.notes, "There are fewer quotes than parameters.")
	}
	return fitted
}

func fitCEV(ctx context.Context, chain *market.Chain) (fittedModel, error) {
	chain = core(chain)
	fit, err := cev.Calibrate(ctx, chain)
	return calibrated(fit.Model, map[string]float64{"sigma": fit.Model.Sigma, "beta": fit.Model.Beta}, chain, fit.Misfit), err
}

func fitHeston(ctx context.Context, chain *market.Chain) (fittedModel, error) {
	chain = core(chain)
	fit, err := heston.Calibrate(ctx, chain, heston.Calibration{})
	m := fit.Model
	return calibrated(m, map[string]float64{"v0": m.V0, "kappa": m.Kappa, "theta": m.Theta, "xi": m.Xi, "rho": m.Rho}, chain, fit.Misfit), err
}

func fitCLV(ctx context.Context, chain *market.Chain) (fittedModel, error) {
	return fitSurface(ctx, chain, func(s market.Surface) mc.Process { return clv.Model{Market: s} })
}

func fitDeform(ctx context.Context, chain *market.Chain) (fittedModel, error) {
	return fitSurface(ctx, chain, func(s market.Surface) mc.Process { return deform.Process{Base: sde.Black{Vol: 0.1}, Market: s} })
}

func fitSurface(ctx context.Context, chain *market.Chain, process func(market.Surface) mc.Process) (fittedModel, error) {
	surface, err := market.FitSurface(ctx, chain)
	if err != nil {
		return fittedModel{}, err
	}
	misses := surface.Misses()
	note := fmt.Sprintf("The surface prices %d of the %d quotes inside their spreads.", chain.Len()-len(misses), chain.Len())
	return fittedModel{process: process(surface), parameters: map[string]float64{}, chain: chain, rms: surface.Misfit().RMS, misses: misses, notes: []string{note}}, nil
}
