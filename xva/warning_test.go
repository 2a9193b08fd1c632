package xva_test

import (
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/collocation/clv"
	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/deform"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/quadrature/quantize"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/sde/index"
	"github.com/riskmc/riskmc/sde/stochvol"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

// warns fails unless a result has exactly these kinds of warning, each with a cause and a remedy.
func warns(t *testing.T, what string, r *xva.Result, want xva.WarningKind) {
	t.Helper()
	if r.Flags != want {
		t.Fatalf("%s: got %q, want %q: %v", what, r.Flags, want, r.Warnings)
	}
	for _, w := range r.Warnings {
		if w.Kind&want == 0 || w.Cause == "" || w.Remedy == "" {
			t.Errorf("%s: got %#v", what, w)
		}
	}
}

// drifting is Black's model with a drift of 1% left in.
type drifting struct{}

func (drifting) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	s, err := black.Discretize(grid)
	advance := s.Advance
	s.Advance = func(k int, b *mc.Block) {
		advance(k, b)
		vec.Affine(b.State[0], b.State[0], math.Exp(0.01*s.Steps[k].Length()), 0)
	}
	return s, err
}

// flowsOnly overrides a product's flows, and inherits its value.
type (
	callFlowsOnly struct{ trade.Call }
	swapFlowsOnly struct{ trade.Swap }
	withFee       struct{ trade.Forward }
)

func (c callFlowsOnly) Flows(m *xva.Market) ([]xva.Flow, error) { return tripledFlows(c.Call, m) }
func (w swapFlowsOnly) Flows(m *xva.Market) ([]xva.Flow, error) { return tripledFlows(w.Swap, m) }

func (f withFee) Flows(m *xva.Market) ([]xva.Flow, error) {
	flows, err := f.Forward.Flows(m)
	return append(flows, xva.Flow{Time: 0.5, Amount: m.Bond(0.5, 0.5)}), err
}

var cds = []credit.CDS{{Tenor: 1, Spread: 0.01}, {Tenor: 5, Spread: 0.02}}

func TestWarnings(t *testing.T) {
	call, swap := longCall(100, 2), trade.Swap{Notional: 100, FixedRate: 0.03, Maturity: 2}
	put := trade.Bermudan{Strike: 100, Put: true, Quantity: 1, Dates: mc.Grid(2, 4).Dates}
	with := func(job xva.Job, change func(*xva.Job)) xva.Job {
		change(&job)
		return job
	}
	margin := func(j *xva.Job) { j.Collateral = margined }
	fine := func(j *xva.Job) { j.Dates = mc.Grid(2, 200) }
	twoYears := trade.Forward{Strike: 100, Expiry: 2, Quantity: 1}
	for name, c := range map[string]struct {
		job  xva.Job
		want xva.WarningKind
	}{
		"a forward on 200 dates": {with(newJob(black, twoYears), fine), 0},
		"the same, margined":     {with(with(newJob(skewed, twoYears), fine), margin), 0},
		"a long call on 8 dates": {newJob(hidden{skewed}, call), 0},
		"an Asian's PFE": {
			with(
				newJob(black, trade.Asian{Strike: 100, Quantity: 1, Fixings: mc.Grid(2, 8).Dates}),
				func(j *xva.Job) { j.PFE = []float64{0.95} },
			),
			0,
		},
		"a smooth book on 120 dates": {swapBook(1000, 7919, hullWhite, 0.03), 0},
		"a formula that is right":    {anyTime(ratesJob(embeddedSwap{&swap})), 0},
		"a forward under CLV":        {anyTime(newJob(clv.Model{Market: black}, twoYears)), 0},

		"a smooth book on 20 dates": {with(newJob(black, scattered(2000, 2)...), func(j *xva.Job) { j.Dates = mc.Grid(2, 20) }), xva.CoarseDates},
		"a DVA on 10 dates": {with(plainJob(sde.Black{Vol: 0.2}, 5, trade.Forward{Strike: 60, Expiry: 5, Quantity: 1}), func(j *xva.Job) {
			j.Own, j.Dates = j.Counterparty, mc.Grid(5, 10)
		}), xva.CoarseDates},
		"heavy tails":  {anyTime(newJob(sde.Black{Vol: 0.8}, longCall(100, 30))), xva.HeavyTails},
		"an early end": {newJob(black, longCall(100, 3)), xva.DatesEndEarly},
		"margined CLV": {with(anyTime(newJob(clv.Model{Market: black}, twoYears)), margin), xva.NotMartingale},
		"a deformed Bermudan": {
			with(newJob(deform.Process{Base: skewed, Market: black}, put), func(j *xva.Job) { j.Dates = mc.Grid(2, 4) }),
			xva.NotMartingale,
		},
		"deformed wrong-way risk": {with(anyTime(newJob(deform.Process{Base: skewed, Market: black}, twoYears)), func(j *xva.Job) {
			j.WrongWay = &xva.WrongWay{Strength: 1}
		}), xva.SmallBatches},
		"a hedged call under CLV": {
			anyTime(newJob(clv.Model{Market: skewed}, call, trade.Forward{Strike: 100, Expiry: 2, Quantity: -1})),
			xva.NotMartingale,
		},
		"an undeclared one":        {with(anyTime(newJob(reverting{}, twoYears)), margin), xva.NotMartingale},
		"a drift":                  {anyTime(newJob(drifting{}, twoYears)), xva.LevelDrifts},
		"an inherited call":        {anyTime(newJob(black, callFlowsOnly{call})), xva.WrongFormula},
		"an inherited swap":        {anyTime(ratesJob(swapFlowsOnly{swap})), xva.WrongFormula},
		"a fee left out":           {anyTime(newJob(black, withFee{twoYears})), xva.WrongFormula},
		"an inherited OptionValue": {anyTime(newJob(calmerBlack{black}, call)), xva.WrongFormula},
		"another recovery": {with(anyTime(newJob(black, call)), func(j *xva.Job) {
			j.Counterparty.Curve = testkit.Must(credit.Bootstrap(cds, 0.25, rate))
		}), xva.RecoveryMismatch},
		"a far PFE": {with(plainJob(hidden{equity}, 0.25, longCall(125, 0.25)), func(j *xva.Job) { j.PFE = []float64{0.99} }), xva.PoorFit},
		"a line for a call": {with(newJob(black, call), func(j *xva.Job) {
			j.PFE, j.Regression = []float64{0.95}, xva.Regression{Always: true, Basis: lsmc.Polynomial{Degree: 1}}
		}), xva.PoorFit},
	} {
		warns(t, name, compute(t, c.job, 1<<14), c.want)
	}
}

func TestValueBeyondItsRegressionIsFlagged(t *testing.T) {
	job, final := blackAssets(8, 0.3, 0)
	job.Dates, job.Regression.Paths = mc.Grid(2, 2), 1<<14
	job.Trades = []xva.Trade{payoff{final, 2, func(prices []float64) (sum float64) {
		for _, price := range prices {
			sum += math.Abs(price - 100)
		}
		return sum
	}}}
	warns(t, "eight straddles in one flow", compute(t, job, 1<<10), xva.PoorFit)
}

func TestNarrowRangeIsRightOrFlagged(t *testing.T) {
	job, final := blackAssets(1, 0.3, 0)
	job.Collateral = margined
	job.Trades = []xva.Trade{payoff{final, 2, func(s []float64) float64 { return max(math.Copysign(1, 0.005-math.Abs(s[0]-103.005)), 0) }}}
	if r := compute(t, job, 1<<14); r.Flags&xva.PoorFit == 0 {
		t.Errorf("got %v, with the warnings %v", r.CVA, r.Warnings)
	}
}

func TestWarningsSurviveShardsAndJSON(t *testing.T) {
	job, config := payerSwap(margined), mc.Config{Paths: 1 << 12}
	job.Dates, job.PFE = mc.Grid(8, 4), []float64{0.9, 0.99}
	job.Sets = []xva.NettingSet{{Name: "bank", Trades: job.Trades, Collateral: job.Collateral, Counterparty: job.Counterparty}}
	job.Trades, job.Collateral, job.Counterparty = nil, xva.Collateral{}, credit.Name{}
	want := testkit.Must(xva.Compute(t.Context(), job, config))
	warns(t, "the job", want, xva.CoarseDates|xva.DatesEndEarly)
	if !strings.HasPrefix(want.Warnings[0].String(), `"bank": the dates are too coarse`) {
		t.Errorf("got %v", want.Warnings[0])
	}
	merged, decoded := testkit.Must(xva.Merge(shard(t, job, config, 0, 2), shard(t, job, config, 1, 2))), new(xva.Result)
	if err := json.Unmarshal(testkit.Must(json.Marshal(merged)), decoded); err != nil || !reflect.DeepEqual(decoded, want) {
		t.Errorf("got %+v and %v, want %+v", decoded, err, want)
	}
	var file strings.Builder
	if err := decoded.WriteCSV(&file); err != nil || !strings.Contains(file.String(), "PFE0.99") {
		t.Errorf("wrote %q and %v", file.String(), err)
	}
	for _, d := range testkit.Must(xva.Sensitivities(t.Context(), job, config, xva.RateBump(), xva.RateBump())) {
		if d.Flags != want.Flags {
			t.Errorf("a sensitivity has the flags %q", d.Flags)
		}
	}
}

func TestSpreadBumpsNeedTheCurvesOwnQuotes(t *testing.T) {
	_, err := xva.Sensitivities(t.Context(), newJob(black, forward), mc.Config{Paths: 256}, xva.SpreadBumps("", cds)...)
	testkit.Invalid(t, err, "the quotes' probability of default by 1 years")
}

// spreadJob is a two-year forward on the difference of two assets, correlated 0.9.
func spreadJob(process mc.Process) xva.Job {
	job := plainJob(process, 2, trade.Forward{Expiry: 2, Quantity: 1}, trade.Forward{Asset: "other", Expiry: 2, Quantity: -1})
	job.Assets = append(job.Assets, xva.Asset{Name: "other", Forward: job.Assets[0].Forward, Process: process})
	job.Dates, job.Correlation = mc.Grid(2, 8), mat.NewSymDense(2, []float64{1, 0.9, 0.9, 1})
	return job
}

// The figures are from steps of under a day.
func TestDefaultStepsKeepTheCorrelation(t *testing.T) {
	within(t, "QE", compute(t, spreadJob(equity), 1<<17).CVA, 0.1273, 0.0004, 0.005)
	within(t, "exact CEV", compute(t, spreadJob(cev.Model{Forward: 100, Sigma: 3, Beta: 0.5}), 1<<17).CVA, 0.1271, 0.0005, 0.005)
}

func TestProcessesThatCannotServeAreRefused(t *testing.T) {
	poisson := equity
	poisson.Scheme = heston.PoissonConditioning{}
	scott := stochvol.Scott(-1.5, -0.7, stochvol.OU{Kappa: 1, Theta: -1.5, Nu: 0.5})
	hybrid := quantize.Hybrid{Base: sde.Black{Vol: 0.2}, Size: 24}
	summed := index.ConstantCorrelation{Stocks: []index.Stock{{Weight: 1, Vol: func(dst []float64, _ float64, _ []float64) { clear(dst) }}}}
	for _, process := range []mc.Process{poisson, hybrid, stochvol.Pair{Model: scott}, summed} {
		_, err := xva.Compute(t.Context(), spreadJob(process), mc.Config{Paths: 256})
		testkit.Invalid(t, err, "to carry a Correlation")
	}
	for _, process := range []mc.Process{hybrid, stochvol.Pair{Model: scott, Coupling: stochvol.Conditional}, heston.CIR{V0: 1}} {
		_, err := xva.Compute(t.Context(), newJob(process, forward), mc.Config{Paths: 256})
		testkit.Invalid(t, err, "Assets[0].Process")
	}
}
