package apitest

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/cev/sabr"
	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/collocation/bass"
	"github.com/riskmc/riskmc/collocation/clv"
	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/credit/rating"
	"github.com/riskmc/riskmc/deform"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/market/dates"
	"github.com/riskmc/riskmc/market/rates"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/quadrature"
	"github.com/riskmc/riskmc/quadrature/quantize"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/sde/exact"
	"github.com/riskmc/riskmc/sde/index"
	"github.com/riskmc/riskmc/sde/stochvol"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/trade"
)

// A small synthetic market.
var (
	grid     = mc.TimeGrid{Dates: []float64{0.5, 1}, MaxStep: 0.25}
	config   = mc.Config{Paths: 128, Workers: 1}
	today    = time.Date(2025, time.June, 16, 0, 0, 0, 0, time.UTC)
	discount = market.FlatRate(0.03)
	forward  = market.FlatForward{Spot: 100, Rate: 0.03}
	black    = sde.Black{Vol: 0.2}
	smiling  = heston.Model{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.5}
	skewed   = cev.Model{Forward: 100, Sigma: 2, Beta: 0.5}
	gaussian = sde.HullWhite{Reversion: 0.03, Vol: 0.01}
	option   = market.Option{Strike: 100, Expiry: 1}
	european = mc.European{Forward: 100, Strikes: []float64{100}}
	yearly   = dates.Schedule{Start: today, End: today.AddDate(2, 0, 0), Tenor: dates.Tenor{Months: 12}, DayCount: dates.Act360}
	cds      = []credit.CDS{{Tenor: 1, Spread: 0.01}, {Tenor: 3, Spread: 0.015}}
	flatVol  = sde.Pointwise(func(float64, float64) float64 { return 0.2 })
)

func calls() []call {
	return slices.Concat(processCalls(), engineCalls(), marketCalls(), methodCalls(), productCalls(), jobCalls())
}

// simulate returns the last levels of a process.
func simulate(ctx context.Context, process mc.Process) ([]float64, error) {
	paths, err := mc.Simulate(ctx, process, grid, config)
	if err != nil {
		return nil, err
	}
	return paths.Final(), nil
}

// describeDynamics asks for a process's equation, which it need not have.
func describeDynamics(process mc.Diffusion) error {
	if check.IsNil(process) {
		return nil
	}
	_, err := process.Dynamics(1)
	if errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

func ratings() rating.Model {
	return rating.Model{
		Baseline: [][]float64{{0, 0.2, 0.02}, {0.1, 0, 0.1}, {0, 0, 0}},
		Groups:   []rating.Group{{Transitions: []rating.Transition{{From: 1, To: 2}}, Frailty: rating.Frailty{Alpha: 0.5}}},
	}
}

func processCalls() (all []call) {
	stocks := []index.Stock{{Weight: 0.5, Beta: 1, Vol: flatVol}, {Weight: 0.5, Beta: 0.8, Vol: flatVol}}
	scott := stochvol.Scott(-1.5, -0.3, stochvol.OU{Kappa: 1, Theta: -1.5, Nu: 0.3})
	zero := func(float64) float64 { return 0 }
	processes := []mc.Process{
		black, skewed, gaussian, scott, stochvol.Pair{Model: scott},
		sde.PiecewiseBlack{Times: []float64{0.6, 1}, Vols: []float64{0.2, 0.3}},
		sde.PiecewiseHullWhite{Reversion: 0.03, Times: []float64{0.6, 1}, Vols: []float64{0.01, 0.02}},
		sde.LGM{Reversion: 0.03, Times: []float64{0.6, 1}, Alphas: []float64{0.01, 0.02}},
		sde.Diffusion{Start: 1, Drift: flatVol, Noise: flatVol},
		heston.CIR{V0: 0.04, Kappa: 1, Theta: 0.04, Xi: 0.3},
		sabr.Model{Forward: 0.03, Alpha: 0.04, Beta: 0.5, Rho: -0.2, Nu: 0.3, Shift: 0.01},
		clv.Model{Market: black, Reversion: 0.1},
		clv.Model{Market: black, Kernel: black},
		clv.Model{Market: black, Lagrange: &clv.Lagrange{Nodes: 5, Expiries: []float64{0.5, 1}}},
		deform.Process{Base: black, Market: black, Buckets: deform.Buckets{Equal: 4}},
		index.Model{Vol: flatVol, Stocks: stocks},
		index.ConstantCorrelation{Rho: 0.3, Stocks: stocks},
		quantize.Hybrid{Base: black, Size: 10},
		exact.Diffusion{Drift: zero, Slope: zero, Primitive: zero, Ceiling: func(float64) float64 { return 1 }},
		rating.Portfolio{Model: ratings(), Firms: []rating.Firm{{}, {Rating: 1}}, Losses: []float64{1, 2}},
		mc.Joint{Processes: []mc.Process{black, gaussian}, Correlation: mat.NewSymDense(2, []float64{1, 0.3, 0.3, 1})},
	}
	for _, scheme := range []heston.Scheme{nil, heston.TG{}, heston.Euler{}, heston.PoissonConditioning{}} {
		model := smiling
		model.Scheme = scheme
		processes = append(processes, model)
	}
	for _, process := range processes {
		all = append(all, newCall(simulate, process))
		if diffusion, ok := process.(mc.Diffusion); ok {
			all = append(all, newCall(describeDynamics, diffusion))
		}
	}
	return all
}

func engineCalls() []call {
	x := mc.Experiment{Process: black, Grid: grid, Payoff: european}
	with := func(change func(*mc.Config)) mc.Config { c := config; change(&c); return c }
	shard := testkit.Must(mc.RunShard(context.Background(), x, config, mc.Part{Count: 1}))
	return []call{
		newCall(mc.Run, black, grid, european, config),
		newCall(mc.Run, black, grid, mc.Asian{Forward: forward.Forward, Strikes: []float64{100}}, with(func(c *mc.Config) {
			c.Controls = &mc.Controls{Payoff: european, Means: []float64{8}}
			c.Romberg = &mc.Romberg{Refine: 2, Order: 1}
		})),
		newCall(mc.Run, black, grid, european, with(func(c *mc.Config) { c.Importance = mc.LeastSquares{Paths: 256} })),
		newCall(mc.Run, black, grid, european, with(func(c *mc.Config) { c.Importance = mc.RobbinsMonro{Paths: 256} })),
		newCall(mc.Compare, x, x, config),
		newCall(mc.RunShard, x, config, mc.Part{Index: 1, Count: 2}),
		newCall(mc.Merge, []*mc.Shard{shard}),
		newCall(multilevel, black, european),
		newCall(mc.Multilevel, mc.Refinements(black, grid, european), 1.0, mc.Config{Workers: 1, Paths: 1 << 12}),
		newCall(mc.NearestCorrelation, mat.NewSymDense(2, []float64{1, 1.01, 1.01, 1})),
	}
}

func multilevel(ctx context.Context, process mc.Process, payoff mc.Payoff) (*mc.MultilevelResult, error) {
	return mc.Multilevel(ctx, mc.Refinements(process, grid, payoff), 1, mc.Config{Workers: 1, Paths: 1 << 12})
}

func quotes() (all []market.Quote) {
	for _, strike := range []float64{80, 90, 100, 110, 120} {
		all = append(all, market.Quote{Option: market.Option{Strike: strike, Expiry: 1}, Vol: 0.25 - strike/2000})
	}
	return all
}

func marketCalls() []call {
	chain := testkit.Must(market.NewChain(quotes(), forward, discount))
	swap := testkit.Must(rates.NewSwap(today, yearly, yearly))
	later := rates.Swap{Fixed: swap.Fixed[1:], Floating: swap.Floating[1:]}
	swaption := rates.Swaption{Swap: later, Expiry: 1, Vol: 0.008, Type: rates.Normal}
	curves := rates.Curves{Discount: discount}
	holidays := yearly
	holidays.Calendar, holidays.PaymentLag = dates.Calendars{}, 2
	return []call{
		newCall(market.NewChain, quotes(), forward, discount),
		newCall(market.NewDiscountCurve, []float64{1, 2}, []float64{0.97, 0.94}),
		newCall(market.FitSurfaceWith, chain, market.SurfaceSettings{}),
		newCall(market.ReadQuoteFile, strings.NewReader("expiry,strike,vol\n1,100,0.2\n"), today),
		newCall(market.Option.BlackVol, option, 100.0, 8.0),
		newCall(cev.CalibrateWith, chain, cev.Calibration{}),
		newCall(sde.FitBlackWith, chain, sde.BlackFitSettings{}),
		newCall(sde.CalibrateBlack, []float64{1, 2}, []float64{0.1, 0.11}, sde.BlackCalibration{Rates: gaussian, WithRates: 0.2}),
		newCall(sde.CalibrateLGM, []rates.Swaption{swaption}, sde.RateCalibration{Curves: curves, Reversion: 0.03}),
		newCall(sde.CalibrateHullWhite, []rates.Swaption{swaption}, sde.RateCalibration{Curves: curves}),
		newCall(dates.Schedule.Periods, holidays),
		newCall(dates.AddWorkdays, today, 2, nil),
		newCall(dates.Roll.Adjust, dates.Following, today, nil),
		newCall(rates.NewSwap, today, yearly, yearly),
		newCall(rates.Bootstrap, []rates.Quote{{Swap: swap, Rate: 0.03}}, rates.Settings{}),
		newCall(rates.Swap.Par, swap, curves),
		newCall(rates.Swaption.Price, swaption, curves),
		newCall(rates.Swaption.ImpliedVol, swaption, curves, 0.003),
		newCall(credit.BootstrapWith, cds, credit.Settings{Recovery: 0.4, Discount: discount}),
		newCall(credit.BootstrapStandard, cds, 0.4, discount, today),
		newCall(credit.ReadCDSFile, strings.NewReader("tenor,spread\n5Y,100bp\n"), today),
		newCall(credit.Name.Losses, credit.Name{Curve: credit.FlatHazard(0.02)}, []float64{1, 2}),
		newCall(credit.Name.ParSpread, credit.Name{Curve: credit.FlatHazard(0.02)}, 5.0, discount),
		newCall(trade.ReadBook, strings.NewReader("type,strike,expiry,quantity\ncall,100,1,1\n"), "", today),
	}
}

func methodCalls() []call {
	ctx := context.Background()
	put := lsmc.Bermudan{Process: black, Dates: grid, Payoff: lsmc.Put(100, forward, discount), FitPaths: 512}
	strategy := testkit.Must(put.Fit(ctx, config))
	sample := testkit.Must(simulate(ctx, black))
	histories := testkit.Must(ratings().Simulate(make([]rating.Firm, 60), 5, mc.NewStream(1, 0)))
	fitted := testkit.Must(bass.Fit(ctx, black, bass.Settings{Expiries: []float64{1}}))
	stocks := index.Model{Vol: flatVol, Stocks: []index.Stock{{Weight: 1, Beta: 0.5, Vol: flatVol}}}
	return []call{
		newCall(lsmc.Bermudan.Fit, put, config),
		newCall(putPrice, forward, discount),
		newCall((*lsmc.Strategy).Gap, strategy, config, 8),
		newCall(lsmc.Fit, [][]float64{sample}, sample, lsmc.Polynomial{Degree: 2}),
		newCall(bass.Fit, black, bass.Settings{Expiries: []float64{1}}),
		newCall((*bass.Model).Value, fitted, 0.2, []bass.Exercise{{Time: 1, Gain: math.Sqrt}}),
		newCall(collocation.New, collocation.From(distuv.LogNormal{Sigma: 0.3}), collocation.Options{Nodes: 5}),
		newCall(collocate, distuv.LogNormal{Sigma: 0.3}),
		newCall(deformCopy, deform.Target{Smile: testkit.Must(black.Smile(1)), Buckets: deform.Buckets{Equal: 4}}),
		newCall(quadrature.Beta, 5, 2.0, 3.0),
		newCall(quantize.Brownians, 50, 2),
		newCall(heston.Quantized.Calls, heston.Quantized{Model: smiling, Size: 200, Tolerance: 0.05}, 100.0, 1.0, []float64{100}),
		newCall(heston.Model.Calls, smiling, nil, 100.0, 1.0, []float64{90, 100}),
		newCall(index.Dupire, black, grid),
		newCall(index.Calibrate, stocks, grid, index.Calibration{Particles: 1000}),
		newCall(index.Model.LocalVols, stocks, grid, index.Calibration{Particles: 1000}),
		newCall(exact.Asian.Price, exact.Asian{Spot: 100, Vol: 0.2, Final: 0.5, Integral: 0.5, Option: option}, exact.Poisson, config),
		newCall(rating.Model.Simulate, ratings(), []rating.Firm{{LastMove: &rating.Move{YearsAgo: 1}}}, 2.0, mc.NewStream(1, 0)),
		newCall(rating.Model.Survival, rating.Model{Baseline: ratings().Baseline, Momentum: 1}, rating.Firm{}, 2.0),
		newCall(rating.Fit, histories, rating.Spec{Ratings: 3}),
	}
}

func putPrice(ctx context.Context, f market.ForwardCurve, d market.DiscountCurve) (mc.Estimate, error) {
	strategy, err := lsmc.Bermudan{Process: black, Dates: grid, Payoff: lsmc.Put(100, f, d), FitPaths: 512}.Fit(ctx, config)
	if err != nil {
		return mc.Estimate{}, err
	}
	return strategy.Price(ctx, config)
}

func collocate(law collocation.Distribution) (*collocation.Sampler, error) {
	return collocation.New(collocation.From(law), collocation.Options{Nodes: 5})
}

// deformCopy deforms a sample of its own, since that is done in place.
func deformCopy(target deform.Target) ([]float64, error) {
	values := testkit.Must(simulate(context.Background(), black))
	values = slices.Clone(values)
	_, err := deform.Sample(values, nil, target)
	return values, err
}

func productCalls() []call {
	later := yearly
	later.Start, later.End = today.AddDate(1, 0, 0), today.AddDate(3, 0, 0)
	floating := trade.Leg{Schedule: later, Notional: 1, Index: &trade.Index{FixingLag: 2}}
	swap := trade.DatedSwap{Legs: []trade.Leg{{Schedule: later, Notionals: []float64{-1}, Rate: 0.03}, floating}}
	buy, sell := trade.Money{Currency: "USD", Amount: 1}, trade.Money{Currency: "EUR", Amount: 0.9}
	return []call{
		newCall(trade.DatedSwap.Resolve, swap, today),
		newCall(trade.DatedSwaption.Resolve, trade.DatedSwaption{Swap: swap, Dates: []time.Time{later.Start.AddDate(0, 0, -5)}}, today),
		newCall(trade.Cap.Resolve, trade.Cap{Leg: floating, Strike: 0.03}, today),
		newCall(trade.FXOption.Resolve, trade.FXOption{Buy: buy, Sell: sell, Expiry: later.Start}, today),
	}
}

// equityJob has the most terms that a quick job can.
func equityJob() xva.Job {
	opening := 1.0
	return xva.Job{
		Assets: []xva.Asset{{Name: "S", Forward: forward, Process: black}}, Discount: discount, Dates: grid, PFE: []float64{0.9},
		Trades: []xva.Trade{trade.Forward{Asset: "S", Strike: 100, Expiry: 1, Quantity: 1}},
		Collateral: xva.Collateral{
			Theirs: &xva.Terms{Threshold: 5}, Ours: &xva.Terms{}, Opening: &opening, MarginPeriod: 0.03, Rate: discount,
		},
		Counterparty:  credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		Own:           credit.Name{Curve: credit.FlatHazard(0.01), Recovery: 0.4},
		FundingCurves: xva.FundingCurves{Borrow: discount + 0.01},
	}
}

func currencyJob() xva.Job {
	coupon := claim.Coupon{Start: 0.5, End: 1, Notional: 100, Index: "term", Currency: "USD"}
	return xva.Job{
		Currency: "EUR", Discount: discount, Rates: gaussian, Dates: grid,
		Currencies:   []xva.Currency{{Name: "USD", Spot: 0.9, Discount: discount, FX: black, Rates: gaussian}},
		Indexes:      []xva.Index{{Name: "term", Currency: "USD", Curve: discount}},
		Correlations: []xva.Correlation{{A: xva.RatesOf("USD"), B: xva.PriceOf("USD"), Value: 0.3}},
		Sets: []xva.NettingSet{{
			Name: "set", Counterparty: credit.Name{Curve: credit.FlatHazard(0.02)},
			Trades: []xva.Trade{xva.Claims{coupon, claim.Cash{Time: 1, Amount: -1}}},
		}},
	}
}

// value books one trade in a market of an asset, a currency and random rates.
func value(ctx context.Context, booked xva.Trade) (*xva.Result, error) {
	job := currencyJob()
	job.Assets = equityJob().Assets
	job.Sets[0].Trades = []xva.Trade{booked}
	job.Regression.Paths = 1024
	return xva.Compute(ctx, job, config)
}

// withTerms adds to a plain job the terms that need a fit.
func withTerms(ctx context.Context, margin *xva.InitialMargin, wrongWay *xva.WrongWay) (*xva.Result, error) {
	job := equityJob()
	job.Collateral, job.WrongWay = xva.Collateral{Initial: margin}, wrongWay
	return xva.Compute(ctx, job, config)
}

func spreadRisk(ctx context.Context, quotes []credit.CDS) ([]xva.Adjustments, error) {
	job := equityJob()
	job.Counterparty.Curve = testkit.Must(credit.Bootstrap(cds, 0.4, discount))
	return xva.Sensitivities(ctx, job, config, xva.SpreadBumps("", quotes)...)
}

func jobCalls() []call {
	ctx := context.Background()
	coupon := claim.Coupon{Start: 0.5, End: 1, Notional: 100}
	swap := trade.Swap{Notional: 1, FixedRate: 0.03, Start: 0.5, Maturity: 1.5}
	setRate := func(job *xva.Job, quotes []float64) error { job.Discount = market.FlatRate(quotes[0]); return nil }
	settings := xva.RiskSettings{Tenors: []float64{0.5, 1}, Quotes: xva.QuoteBumps([]string{"rate"}, []float64{0.03}, setRate)}
	all := []call{
		newCall(xva.Compute, equityJob(), config),
		newCall(xva.Compute, currencyJob(), config),
		newCall(xva.ComputeRisk, equityJob(), config, settings),
		newCall(xva.ComputeRiskShard, currencyJob(), config, xva.RiskSettings{}, mc.Part{Index: 1, Count: 2}),
		newCall(xva.ComputeShard, equityJob(), config, mc.Part{Index: 1, Count: 2}),
		newCall(xva.Merge, []*xva.Shard{testkit.Must(xva.ComputeShard(ctx, equityJob(), config, whole))}),
		newCall(xva.MergeRisk, []*xva.RiskShard{testkit.Must(xva.ComputeRiskShard(ctx, equityJob(), config, settings, whole))}),
		newCall(xva.Incremental, equityJob(), config, equityJob().Trades),
		newCall(xva.Sensitivities, equityJob(), config, []xva.Bump{xva.SpotBump("S"), xva.VolBump("S"), xva.RateBump()}),
		newCall(withTerms, &xva.InitialMargin{Quantile: 0.99, Spread: 0.01}, &xva.WrongWay{Strength: 0.5}),
		newCall(spreadRisk, cds),
	}
	for _, booked := range []xva.Trade{
		swap, trade.Swaption{Swap: swap},
		trade.Call{Asset: "S", Strike: 100, Expiry: 1, Quantity: 1},
		trade.FXForward{Currency: "USD", Foreign: 1, Domestic: -0.9, Expiry: 1},
		trade.Asian{Asset: "S", Strike: 100, Quantity: 1, Fixings: []float64{0.5, 1}, Past: []float64{100}},
		xva.Claims{claim.Delivery{Asset: "S", Time: 1, Quantity: 1, Strike: 100}, claim.Caplet{Coupon: coupon, StrikeInterest: 0.01}},
		xva.Claims{claim.Right{Exercises: []claim.Exercise{{Time: 0.5, Into: []claim.Claim{coupon}}}, Settlement: claim.Physical}},
	} {
		all = append(all, newCall(value, booked))
	}
	return all
}
