package xva_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/collocation/bass"
	"github.com/riskmc/riskmc/collocation/clv"
	"github.com/riskmc/riskmc/deform"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

func TestDeformationCutsTheError(t *testing.T) {
	const paths = 10_000
	for _, row := range testkit.Reference(t, "cva.csv") {
		if row["model"] != "cev" {
			continue
		}
		job := referenceJob(t, row)
		model := job.Assets[0].Process.(cev.Model)
		plain := 10 * compute(t, job, 100*paths).CVA.StdErr
		job.Assets[0].Process = deform.Process{Base: model, Market: model}
		var runs []mc.Estimate
		var values []float64
		for seed := range uint64(testkit.Size(6, 200)) {
			cva := testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: paths, Seed: seed})).CVA
			runs, values = append(runs, cva), append(values, cva.Value)
		}
		rmse := math.Sqrt(stat.MomentAbout(2, values, row.Float("cva"), nil))
		t.Logf("%s: RMSE %.2g against %.2g", row["trades"], rmse, plain)
		if rmse > plain/500 {
			t.Error("the gain is under 500")
		}
		if len(runs) == 200 {
			limit := compute(t, job, 400*paths).CVA.Value // the table has too few digits
			testkit.Covers(t, "CVA", limit, func(seed uint64) testkit.Interval { return runs[seed] })
		}
	}
}

func TestBassIsCloseToTheModelOfItsSurface(t *testing.T) {
	monthly := mc.Grid(2.5, 30).Dates
	put := trade.Bermudan{Strike: 100, Put: true, Quantity: 1, Dates: mc.Grid(2, 8).Dates}
	for _, surface := range []clv.Kernel{black, cev.Model{Forward: 100, Sigma: 2.5, Beta: 0.5}} {
		model := testkit.Must(bass.Fit(t.Context(), surface, bass.Settings{Expiries: monthly}))
		book := newJob(nil, mixedBook...)
		book.Collateral, book.Dates = margined, mc.Grid(2.5, 10)
		for name, job := range map[string]xva.Job{"a Bermudan": newJob(nil, put), "a margined book": book} {
			run := func(p mc.Process) *xva.Result {
				job.Assets[0].Process = p
				return testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 1 << 16, Seed: 1, Sampling: mc.Sobol}))
			}
			want := run(surface)
			for _, p := range []mc.Process{model, deform.Process{Base: model, Market: model}} {
				got, what := run(p), fmt.Sprintf("%s on %T, under %T", name, surface, p)
				testkit.Relative(t, what+": the value", got.Value.Value, want.Value.Value, 0.01)
				testkit.Relative(t, what+": the CVA", got.CVA.Value, want.CVA.Value, 0.01)
				if len(got.Warnings) > len(want.Warnings) {
					t.Errorf("%s: %v", what, got.Warnings)
				}
			}
		}
	}
}

// A spread between two assets is worth Margrabe's price.
func TestDeformedCorrelatedAssetsAreRightOrFlagged(t *testing.T) {
	for _, rho := range []float64{0, 0.5, 0.9, 0.99} {
		job := newJob(nil, trade.Forward{Asset: "a", Expiry: 2, Quantity: 1}, trade.Forward{Asset: "b", Expiry: 2, Quantity: -1})
		job.Dates, job.Correlation = mc.Grid(2, 1), mat.NewSymDense(2, []float64{1, rho, rho, 1})
		run := func(p mc.Process) *xva.Result {
			job.Assets = []xva.Asset{{Name: "a", Forward: forwards, Process: p}, {Name: "b", Forward: forwards, Process: p}}
			return compute(t, job, 10_000)
		}
		f := forwards.Forward(2)
		price := rate.Discount(2) * testkit.Must(market.Option{Strike: f, Expiry: 2}.Black(f, black.Vol*math.Sqrt(2-2*rho)))
		own, isTight := run(deform.Process{Base: black, Market: black}), rho > 0.5
		agree(t, fmt.Sprint("the exposure at ρ = ", rho), own.Profile[1].EPE, price)
		if gain := run(black).CVA.StdErr / own.CVA.StdErr; !isTight && gain < 1.3 {
			t.Errorf("ρ = %v: the gain is %v", rho, gain)
		}
		other := run(deform.Process{Base: sde.Black{Vol: 0.1}, Market: black})
		isFlagged := slices.ContainsFunc(other.Warnings, func(w xva.Warning) bool { return w.Kind == xva.SmallBatches })
		if isFlagged != isTight {
			t.Errorf("ρ = %v: %v", rho, other.Warnings)
		}
	}
}

// A put less a call plus a forward is a spread of puts, which is never a debt.
func TestCLVValuesForwardsAsItDoesOptions(t *testing.T) {
	put := func(strike float64) float64 {
		return rate.Discount(2) * testkit.Must(skewed.Price(forwards.Forward(2), market.Option{Strike: strike, Expiry: 2, Put: true}))
	}
	r := compute(t, newJob(clv.Model{Market: skewed, Kernel: black}, trade.Put{Strike: 90, Expiry: 2, Quantity: 1},
		trade.Call{Strike: 80, Expiry: 2, Quantity: -1}, trade.Forward{Strike: 80, Expiry: 2, Quantity: 1}), 1<<17)
	agree(t, "CVA", r.CVA, 0.6*-math.Expm1(-0.1)*(put(90)-put(80)))
}

func TestCLVOnHestonsOwnMarketIsHeston(t *testing.T) {
	job := newJob(skewed, mixedBook...)
	job.Collateral, job.Dates = margined, mc.Grid(2.5, 5)
	want := compute(t, job, 1<<13)
	job.Assets[0].Process = clv.Model{Market: skewed, Kernel: skewed}
	got := compute(t, job, 1<<13)
	testkit.Relative(t, "CVA", got.CVA.Value, want.CVA.Value, 1e-4)
	if len(got.Warnings) != len(want.Warnings) {
		t.Error(got.Warnings)
	}
}

func TestModelFreeCallIsExposedForItsPrice(t *testing.T) {
	price := rate.Discount(2) * testkit.Must(skewed.Price(forwards.Forward(2), market.Option{Strike: 105, Expiry: 2}))
	for _, process := range []mc.Process{
		clv.Model{Market: skewed}, clv.Model{Market: skewed, Kernel: black}, deform.Process{Base: black, Market: skewed},
	} {
		cva := compute(t, newJob(process, trade.Call{Strike: 105, Expiry: 2, Quantity: 1}), 1<<17).CVA
		testkit.Near(t, "CVA", cva.Value, 0.6*-math.Expm1(-0.1)*price, 4*cva.StdErr)
	}
}

// Parity needs no model, so it holds even where the process is no martingale.
func TestModelFreeCallLessPutIsTheForward(t *testing.T) {
	testkit.Slow(t)
	terms := trade.Forward{Strike: 105, Expiry: 2, Quantity: 1}
	job := newJob(clv.Model{Market: skewed}, terms)
	job.Collateral, job.Dates = margined, mc.TimeGrid{Dates: []float64{1}}
	want := compute(t, job, 1<<12).CVA.Value
	job.Trades = []xva.Trade{trade.Call(terms), trade.Put{Strike: 105, Expiry: 2, Quantity: -1}}
	testkit.Relative(t, "CVA", compute(t, job, 1<<12).CVA.Value, want, 1e-12)
}

func TestMartingaleDefect(t *testing.T) {
	defect := func(speed float64) mc.Estimate {
		return compute(t, newJob(clv.Model{Market: black, Reversion: speed}, trade.Forward{Expiry: 2, Quantity: 1}), 1<<20).MartingaleDefect
	}
	// A Brownian kernel on a flat smile is Black's model.
	if none := defect(0); none.Value > 5*none.StdErr || none.StdErr == 0 {
		t.Errorf("a martingale has the defect %v", none)
	}
	// With no memory, the defect is E|X − 1|, which the bands see nearly all of.
	testkit.Relative(t, "defect", defect(100).Value, 2*testkit.Must(market.Option{Strike: 1, Expiry: 1}.Black(1, 0.25)), 0.02)
}
