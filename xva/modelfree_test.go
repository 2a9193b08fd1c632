package xva_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/collocation/clv"
	"github.com/riskmc/riskmc/deform"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

func TestDeformationCutsTheErrorOfAForward(t *testing.T) {
	const paths, seeds = 10_000, 200
	for _, row := range testkit.Reference(t, "cva.csv") {
		if row["model"] != "cev" || !strings.HasPrefix(row["trades"], "forward") || strings.Contains(row["trades"], " ") {
			continue
		}
		job := referenceJob(t, row)
		plain := 10 * compute(t, job, 100*paths).CVA.StdErr
		// Discretized once, on the dates that xva will use, to share the set-up.
		process := deform.Process{Base: black, Market: job.Assets[0].Process.(market.Surface)}
		job.Assets[0].Process = fixed(testkit.Must(process.Discretize(job.Dates)))
		var runs []mc.Estimate
		var values []float64
		for seed := range uint64(seeds) {
			cva := testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: paths, Seed: seed})).CVA
			runs, values = append(runs, cva), append(values, cva.Value)
		}
		rmse := math.Sqrt(stat.MomentAbout(2, values, row.Float("cva"), nil))
		if t.Logf("RMSE %.2g against %.2g", rmse, plain); rmse > plain/10 {
			t.Error("the gain is under 10")
		}
		limit := testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 400 * paths, Batches: 400 * 32, Seed: seeds})).CVA.Value
		testkit.Covers(t, "CVA", limit, func(seed uint64) testkit.Interval { return runs[seed] })
	}
}

type fixed mc.Stepper

func (f fixed) Discretize(mc.TimeGrid) (mc.Stepper, error) { return mc.Stepper(f), nil }

func TestModelFreeCallIsExposedForItsPrice(t *testing.T) {
	price := rate.Discount(2) * testkit.Must(skewed.Price(forwards.Forward(2), market.Option{Strike: 105, Expiry: 2}))
	for _, process := range []mc.Process{clv.Model{Market: skewed}, deform.Process{Base: black, Market: skewed}} {
		cva := compute(t, newJob(process, trade.Call{Strike: 105, Expiry: 2, Quantity: 1}), 1<<17).CVA
		testkit.Near(t, "CVA", cva.Value, 0.6*-math.Expm1(-0.1)*price, 4*cva.StdErr)
	}
}

// Parity needs no model, so it holds even where the process is no martingale.
func TestModelFreeCallLessPutIsTheForward(t *testing.T) {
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
