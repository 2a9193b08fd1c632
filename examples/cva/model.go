package main

import (
	"context"
	"math"
	"slices"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/collocation/bass"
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
	surface    market.Surface // its law at each date
	parameters map[string]float64
	chain      *market.Chain // the quotes that it used
	misfit     market.Misfit
	// misses are the quotes that a fitted surface prices outside their spreads.
	misses    []market.Miss
	isSurface bool
}

// A fitter fits a model to a chain, for a book with some increasing expiries.
type fitter func(ctx context.Context, chain *market.Chain, expiries []float64) (fittedModel, error)

var models = map[string]fitter{
	"bass":   fitBass,
	"black":  fitBlack,
	"cev":    fitCEV,
	"heston": fitHeston,
	"clv":    fitCLV,
	"deform": fitDeform,
}

// kernels are the forms of the model "clv".
var kernels = map[string]fitter{"gaussian": fitCLV, "heston": fitHestonCLV}

func (o options) fitter() fitter {
	if o.model == "clv" {
		return kernels[o.kernel]
	}
	return models[o.model]
}

// prices returns the undiscounted prices of some options of one expiry.
func (m fittedModel) prices(forward float64, options []market.Option) ([]float64, error) {
	prices := make([]float64, len(options))
	for i, o := range options {
		prices[i] = o.Intrinsic(forward)
	}
	if len(options) == 0 || options[0].Expiry == 0 {
		return prices, nil
	}
	strikes := make([]float64, len(options))
	for i, o := range options {
		strikes[i] = o.Strike / forward
	}
	calls, err := m.calls(options[0].Expiry, strikes)
	// By put-call parity, an option has the time value of the call at its strike.
	for i, call := range calls {
		prices[i] += forward * max(call-max(1-strikes[i], 0), 0)
	}
	return prices, err
}

// calls returns the undiscounted prices of calls on a forward of 1.
func (m fittedModel) calls(expiry float64, strikes []float64) ([]float64, error) {
	if model, ok := m.surface.(heston.Model); ok { // five times faster than its whole smile
		return model.Calls(nil, 1, expiry, strikes)
	}
	smile, err := m.surface.Smile(expiry)
	if err != nil {
		return nil, err
	}
	calls := make([]float64, len(strikes))
	for i, strike := range strikes {
		calls[i] = smile.Call(strike)
	}
	return calls, nil
}

// distance returns how far a strike is from the forward, in deviations.
func distance(q market.Quote) float64 {
	return math.Abs(math.Log(q.Strike/q.Forward)) / (q.Vol * math.Sqrt(q.Expiry))
}

// core returns the quotes that a parametric model is asked to fit: those with some weight, and no more than it needs.
func core(chain *market.Chain) *market.Chain {
	const (
		farthest      = 2 // deviations, past which a weight is under 2% of that at the money
		fewestQuotes  = 10
		mostQuotes    = 400
		fewestStrikes = 7 // of each expiry, when they are thinned
	)
	isNear := func(q market.Quote) bool { return distance(q) <= farthest }
	selected := chain.Select(isNear, "over two deviations from the money")
	if selected.Len() < fewestQuotes {
		return chain
	}
	if selected.Len() <= mostQuotes {
		return selected
	}
	// Thin each expiry to the middle strike of each of some equal runs.
	isKept := map[market.Option]bool{}
	strikes := max(mostQuotes/len(selected.Slices), fewestStrikes)
	for _, s := range selected.Slices {
		for chunk := range slices.Chunk(s.Quotes, (len(s.Quotes)+strikes-1)/strikes) {
			isKept[chunk[len(chunk)/2].Option] = true
		}
	}
	return selected.Select(func(q market.Quote) bool { return isKept[q.Option] }, "close to a strike that was used")
}

// weigh weighs quotes by vega, and expiries by what they do to the book. Those beside a trade's give its value. Others
// within the book's life give only the spread of its values on the way, and later ones only steady the fit.
func weigh(chain *market.Chain, expiries []float64) func(market.Quote) float64 {
	const onTheWay, later = 0.2, 0.03
	horizon := slices.Max(expiries)
	byExpiry := map[float64]float64{}
	for _, s := range chain.Slices {
		byExpiry[s.Expiry] = later
		if s.Expiry <= horizon {
			// The weight rises over the first quarter of the book's life.
			byExpiry[s.Expiry] = max(onTheWay*min(4*s.Expiry/horizon, 1), later)
		}
	}
	for _, expiry := range expiries {
		for _, k := range neighbours(len(chain.Slices), func(k int) float64 { return chain.Slices[k].Expiry }, expiry) {
			byExpiry[chain.Slices[k].Expiry] = 1
		}
	}
	vega := chain.VegaWeight()
	return func(q market.Quote) float64 { return byExpiry[q.Expiry] * vega(q) }
}

// fitBlack gives as its one parameter the volatility up to the book's last expiry.
func fitBlack(_ context.Context, chain *market.Chain, expiries []float64) (fittedModel, error) {
	model, err := sde.FitBlack(chain)
	if err != nil {
		return fittedModel{}, err
	}
	fitted := fittedModel{process: model, surface: model, chain: core(chain), misfit: market.Misfit{Converged: true}}
	volTo := func(t float64) float64 {
		d, _ := model.Dynamics(t) // FitBlack has validated it
		return d.Deviation / math.Sqrt(t)
	}
	var squares float64
	for _, s := range fitted.chain.Slices {
		vol := volTo(s.Expiry)
		for _, q := range s.Quotes {
			squares += (vol - q.Vol) * (vol - q.Vol)
		}
	}
	fitted.misfit.RMS = math.Sqrt(squares / float64(fitted.chain.Len()))
	fitted.parameters = map[string]float64{"vol": volTo(max(slices.Max(expiries), model.Times[0]))}
	return fitted, nil
}

func fitCEV(ctx context.Context, chain *market.Chain, expiries []float64) (fittedModel, error) {
	chain = core(chain)
	fit, err := cev.CalibrateWith(ctx, chain, cev.Calibration{Weight: weigh(chain, expiries)})
	parameters := map[string]float64{"sigma": fit.Model.Sigma, "beta": fit.Model.Beta}
	return fittedModel{
		process: fit.Model, surface: fit.Model, parameters: parameters, chain: chain, misfit: fit.Misfit,
	}, err
}

func fitHeston(ctx context.Context, chain *market.Chain, expiries []float64) (fittedModel, error) {
	chain = core(chain)
	fit, err := heston.Calibrate(ctx, chain, heston.Calibration{Weight: weigh(chain, expiries)})
	m := fit.Model
	parameters := map[string]float64{"v0": m.V0, "kappa": m.Kappa, "theta": m.Theta, "xi": m.Xi, "rho": m.Rho}
	return fittedModel{process: m, surface: m, parameters: parameters, chain: chain, misfit: fit.Misfit}, err
}

// fitCLV takes Black's model as its kernel. That is the Gaussian one, in a form whose options need no regression.
func fitCLV(ctx context.Context, chain *market.Chain, expiries []float64) (fittedModel, error) {
	fitted, err := fitSurface(ctx, chain)
	// Any volatility gives the same model. This one makes the last date's deviation an ordinary one.
	const deviation, day = 0.5, 1.0 / 365
	vol := deviation / math.Sqrt(max(slices.Max(expiries), day))
	fitted.process = clv.Model{Market: fitted.surface, Kernel: sde.Black{Vol: vol}}
	return fitted, err
}

func fitHestonCLV(ctx context.Context, chain *market.Chain, expiries []float64) (fittedModel, error) {
	kernel, err := fitHeston(ctx, chain, expiries)
	if err != nil {
		return fittedModel{}, err
	}
	fitted, err := fitSurface(ctx, chain)
	fitted.process = clv.Model{Market: fitted.surface, Kernel: kernel.process.(heston.Model)}
	fitted.parameters = kernel.parameters
	return fitted, err
}

func fitBass(ctx context.Context, chain *market.Chain, _ []float64) (fittedModel, error) {
	fitted, err := fitSurface(ctx, chain)
	if err != nil {
		return fittedModel{}, err
	}
	model, err := bass.Fit(ctx, fitted.surface, bass.Settings{})
	if err != nil {
		return fittedModel{}, err
	}
	fitted.process, fitted.surface = model, model
	fitted.parameters["martingale_gap"] = model.Gap()
	return fitted, nil
}

func fitDeform(ctx context.Context, chain *market.Chain, expiries []float64) (fittedModel, error) {
	fitted, err := fitBass(ctx, chain, expiries)
	fitted.process = deform.Process{Base: fitted.process, Market: fitted.surface}
	return fitted, err
}

// fitSurface returns a model that lacks its process.
func fitSurface(ctx context.Context, chain *market.Chain) (fittedModel, error) {
	surface, err := market.FitSurface(ctx, chain)
	if err != nil {
		return fittedModel{}, err
	}
	return fittedModel{
		surface: surface, parameters: map[string]float64{}, chain: chain,
		misfit: surface.Misfit(), misses: surface.Misses(), isSurface: true,
	}, nil
}
