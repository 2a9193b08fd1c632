package mc_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

func TestImportanceSamplingSeeksARarePayoff(t *testing.T) {
	methods := []mc.Importance{mc.RobbinsMonro{}, mc.RobbinsMonro{Adaptive: true}, mc.LeastSquares{}, mc.LeastSquares{Variance: true}}
	for _, strike := range []float64{280, 600} { // worth about 5e-7 and 1e-18
		want := testkit.Must(market.Option{Strike: strike, Expiry: 1}.Black(100, 0.2))
		for _, method := range append(methods, mc.GivenDrift{math.Log(strike/100) / 0.2}) {
			for seed := range uint64(10) {
				config := mc.Config{Paths: 1 << 13, Seed: seed, Importance: method}
				call := mc.European{Forward: 100, Strikes: []float64{strike}}
				got := testkit.Must(mc.Run(t.Context(), sde.Black{Vol: 0.2}, mc.Grid(1, 8), call, config))[0]
				testkit.Relative(t, "price", got.Value, want, min(4.5*got.StdErr/want, 0.2))
			}
		}
	}
	want := testkit.Must(equity.Price(forwards.Forward(1), market.Option{Strike: 500, Expiry: 1}))
	for _, method := range methods {
		got := testkit.Must(mc.Run(t.Context(), equity, mc.Grid(1, 32), call(500), mc.Config{Paths: 1 << 14, Importance: method}))[0]
		testkit.Relative(t, "Heston", got.Value, want, min(4.5*got.StdErr/want+0.02, 0.2))
	}
}

func TestWiderNormalsCutTheVarianceOfAStraddle(t *testing.T) {
	straddle := mc.PayoffFunc(func(out []float64, p *mc.Paths) {
		for i, x := range p.Final() {
			out[i] = math.Abs(x - 1)
		}
	})
	run := func(method mc.Importance) mc.Estimate {
		config := mc.Config{Paths: 1 << 18, Batches: 1024, Importance: method}
		return testkit.Must(mc.Run(t.Context(), sde.Black{Vol: 0.2}, mc.TimeGrid{Dates: []float64{0.1, 0.3, 1}}, straddle, config))[0]
	}
	drifted, widened := run(mc.LeastSquares{}), run(mc.LeastSquares{Variance: true})
	testkit.Near(t, "price", widened.Value, 2*testkit.Must(market.Option{Strike: 1, Expiry: 1}.Black(1, 0.2)), 4*widened.StdErr)
	gain := math.Pow(drifted.StdErr/widened.StdErr, 2)
	t.Logf("gain %.1f", gain)
	if gain < 2 {
		t.Error("the gain is under 2")
	}
}

// The example of section 4 of Higham (2002).
func TestPaperNearestCorrelation(t *testing.T) {
	nearest, change, err := mc.NearestCorrelation(mat.NewSymDense(3, []float64{1, 1, 0, 1, 1, 1, 0, 1, 1}))
	if err != nil {
		t.Fatal(err)
	}
	testkit.Near(t, "neighbours", nearest.At(0, 1), 0.7607, 5e-5)
	testkit.Near(t, "the ends", nearest.At(0, 2), 0.1573, 5e-5)
	testkit.Near(t, "the change", change, 1-0.7607, 5e-5)
	black := sde.Black{Vol: 0.2}
	testkit.Must(mc.Joint{Processes: []mc.Process{black, black, black}, Correlation: nearest}.Discretize(mc.Grid(1, 1)))

	under := math.Nextafter(-1, -2)
	opposite := mc.Joint{Processes: []mc.Process{black, black}, Correlation: mat.NewSymDense(2, []float64{1, under, under, 1})}
	testkit.Must(opposite.Discretize(mc.Grid(1, 1)))
}
