package index_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/sde/index"
)

func flat(vol float64) sde.Coefficient {
	return func(dst []float64, _ float64, _ []float64) { vec.Fill(dst, vol) }
}

var (
	skewed  = heston.Model{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.35, Rho: -0.7}
	year    = mc.Grid(1, 1).WithMaxStep(1.0 / 20)
	strikes = []float64{0.8, 0.9, 1, 1.1, 1.2}

	// toy is the case of section 4.3.1 of Sbai's thesis, on a synthetic index.
	toy = index.Model{Vol: testkit.Must(index.Dupire(skewed, year)), Stocks: []index.Stock{{Beta: 0.7, Vol: flat(0.3)}}}
)

// variable is a strip of calls on one state variable.
type variable struct {
	mc.European
	index int
}

func (v variable) Evaluate(out [][]float64, p *mc.Paths) {
	view := p.View(v.index, v.index+1)
	v.European.Evaluate(out, &view)
}

func vols(t *testing.T, process mc.Process, grid mc.TimeGrid, which int) []float64 {
	return volsOn(t, process, grid, which, 1<<17)
}

func volsOn(t *testing.T, process mc.Process, grid mc.TimeGrid, which, paths int) (vols []float64) {
	calls := variable{mc.European{Forward: 1, Strikes: strikes}, which}
	for i, call := range testkit.Must(mc.Run(t.Context(), process, grid, calls, mc.Config{Paths: paths, Sampling: mc.Sobol})) {
		vols = append(vols, testkit.Must(market.Option{Strike: strikes[i], Expiry: 1}.BlackVol(1, call.Value)))
	}
	return vols
}

func TestDupireRecoversCEV(t *testing.T) {
	vol := testkit.Must(index.Dupire(cev.Model{Forward: 100, Sigma: 2.5, Beta: 0.5}, mc.Grid(2, 1)))
	levels, got := []float64{0.6, 1, 1.5}, make([]float64, 3)
	vol(got, 1.3, levels)
	for i, x := range levels {
		testkit.Relative(t, "local volatility", got[i], 0.25/math.Sqrt(x), 5e-4)
	}
}

func TestDupireRepricesASkew(t *testing.T) {
	grid := year.WithMaxStep(1.0 / 200)
	for i, got := range vols(t, index.Model{Vol: testkit.Must(index.Dupire(skewed, grid))}, grid, 0) {
		o := market.Option{Strike: strikes[i], Expiry: 1}
		testkit.Near(t, fmt.Sprint(o), got, testkit.Must(o.BlackVol(1, testkit.Must(skewed.Price(1, o)))), 1e-3)
	}
}

func TestPaperParticlesReturnTheFlatSmile(t *testing.T) {
	for _, basis := range []lsmc.Basis{nil, lsmc.Spline{}} {
		fit := testkit.Must(index.Calibrate(t.Context(), toy, year, index.Calibration{Particles: 200_000, Basis: basis}))
		got := vols(t, fit.Model, year, 1)
		t.Logf("%T: %.5f, clipped %.2g", basis, got, fit.Clipped)
		for i, vol := range got {
			testkit.Near(t, fmt.Sprintf("%T at %v", basis, strikes[i]), vol, 0.3, 10e-4)
		}
		testkit.Follows(t, "the particles themselves", fit.Particles[1], testkit.Must(sde.Black{Vol: 0.3}.Smile(1)).CDF)
	}
	// Without the conditional expectation, the stock inherits a skew.
	naive := toy
	naive.Stocks = []index.Stock{{Beta: 0.7, Vol: flat(math.Sqrt(0.09 - 0.49*0.04))}}
	if got := vols(t, naive, year, 1); got[0]-got[4] < 50e-4 {
		t.Errorf("the index is not skewed enough to test anything: %v", got)
	}
}

func TestOriginalModelNearsTheSimplifiedOne(t *testing.T) {
	simplified := vols(t, toy, year, 0)
	gap := func(stocks int) float64 {
		m := index.Model{Vol: toy.Vol, Original: true, Stocks: slices.Repeat([]index.Stock{{Weight: 2, Beta: 1, Vol: flat(0.2)}}, stocks)}
		return vols(t, m, year, 0)[2] - simplified[2]
	}
	if few, many := gap(2), gap(16); !(many > 0 && many < few/5) {
		t.Errorf("the gap is %v with 2 stocks and %v with 16", few, many)
	}
}

func TestWorstOfTwoIsMargrabe(t *testing.T) {
	stocks := []index.Stock{{Weight: 1, Beta: 1, Vol: flat(0.3)}, {Weight: 1, Beta: 1, Vol: flat(0.2)}}
	for rho, process := range map[float64]mc.Process{
		0.5: index.ConstantCorrelation{Stocks: stocks, Rho: 0.5},
		0.15 * 0.15 / 0.06: testkit.Must(index.Calibrate(t.Context(), index.Model{Vol: flat(0.15), Stocks: stocks, Original: true},
			year, index.Calibration{Particles: 1000})).Model,
	} {
		got := testkit.Must(mc.Run(t.Context(), process, year, index.WorstOf{Growth: []float64{1.05, 1}, Strikes: []float64{0}}, mc.Config{}))[0]
		testkit.Near(t, "worst of two", got.Value,
			1.05-testkit.Must(market.Option{Strike: 1, Expiry: 1}.Black(1.05, math.Sqrt(0.13-0.12*rho))), 4*got.StdErr)
	}
}

func TestTooHighABetaIsReported(t *testing.T) {
	fit := testkit.Must(index.Calibrate(t.Context(), index.Model{Vol: flat(0.2), Stocks: []index.Stock{{Beta: 2, Vol: flat(0.3)}}},
		year, index.Calibration{Particles: 1000}))
	testkit.Near(t, "clipped", stat.Mean(fit.Clipped, nil), 1, 1e-12)
	_, err := index.Calibrate(t.Context(), index.Model{Vol: flat(0.2), Stocks: []index.Stock{{}}}, year, index.Calibration{})
	testkit.Invalid(t, err, "Stocks[0].Vol")
}

func BenchmarkCalibrate(b *testing.B) {
	for name, basis := range map[string]lsmc.Basis{"kernel": nil, "regression": lsmc.Spline{}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				testkit.Must(index.Calibrate(b.Context(), toy, year, index.Calibration{Particles: 200_000, Basis: basis}))
			}
		})
	}
}
