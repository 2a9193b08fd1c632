package heston_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// The tables are those of Grzelak, Witteveen, Suárez-Taboada and Oosterlee (2019).

func TestPaperTable4(t *testing.T) {
	m := heston.Model{V0: 0.1, Kappa: 0.5, Theta: 0.1, Xi: 0.2}
	for row, want := range [][]float64{
		{0.1295, 0.2106, 0.3383, 0.5391, 0.8560}, {0.2040, 0.3240, 0.5023, 0.7615, 1.1450}, {0.3619, 0.5481, 0.7965, 1.1267, 1.5875},
		{0.2387, 0.3733, 0.5667, 0.8403, 1.2393}, {0.3362, 0.5210, 0.7730, 1.1081, 1.5748}, {0.5347, 0.7974, 1.1214, 1.5264, 2.0692},
	} {
		law := testkit.Must(m.IntegratedVariance([]float64{0.0651, 0.2139}[row/3], []float64{0.0488, 0.1524, 0.3388}[row%3], 5))
		_, got := testkit.Must(collocation.New(law, collocation.Options{})).Nodes()
		for i := range want {
			testkit.Near(t, fmt.Sprint("row ", row+1), got[i], want[i], 1e-3)
		}
	}
}

var (
	paperStrikes = []float64{50, 75, 100, 125, 150, 175, 200}
	paperSets    = []struct {
		model  heston.Model
		expiry float64
		vols   []float64
	}{
		{andersen, 10, []float64{20.21, 14.98, 10.42, 6.54, 5.83, 6.15, 6.53}},
		{heston.Model{V0: 0.04, Kappa: 0.3, Theta: 0.04, Xi: 0.9, Rho: -0.5}, 15, []float64{17.65, 13.64, 10.85, 9.99, 10.55, 11.35, 12.11}},
		{heston.Model{V0: 0.09, Kappa: 1, Theta: 0.09, Xi: 1, Rho: -0.3}, 5, []float64{30.84, 26.92, 24.74, 23.94, 24.02, 24.50, 25.12}},
	}
)

// outOfTheMoney is puts below the forward of 100 and calls from it up.
type outOfTheMoney struct{ mc.European }

func (o outOfTheMoney) Conditional(out [][]float64, median, variance []float64) {
	mc.European{Forward: 100, Strikes: paperStrikes[:2], Put: true}.Conditional(out[:2], median, variance)
	mc.European{Forward: 100, Strikes: paperStrikes[2:]}.Conditional(out[2:], median, variance)
}

// volErrors returns a scheme's error at each strike of a set, in volatility points.
func volErrors(t testing.TB, set int, scheme heston.Scheme, step float64, paths int) []mc.Estimate {
	m, expiry := paperSets[set].model, paperSets[set].expiry
	m.Scheme = scheme
	errors := testkit.Must(mc.Run(t.Context(), m, mc.Grid(expiry, 1).WithMaxStep(step),
		outOfTheMoney{mc.European{Forward: 100, Strikes: paperStrikes}},
		mc.Config{Paths: paths, Seed: 1, Conditioning: true}))
	for i, strike := range paperStrikes {
		o := market.Option{Strike: strike, Expiry: expiry, Put: strike < 100}
		vol := testkit.Must(o.BlackVol(100, testkit.Must(m.Price(100, o))))
		errors[i].StdErr *= 100 / (black.Vega(100, strike, vol*math.Sqrt(expiry)) * math.Sqrt(expiry))
		errors[i].Value = 100 * (testkit.Must(o.BlackVol(100, errors[i].Value)) - vol)
	}
	return errors
}

func TestPaperTable7(t *testing.T) {
	for set, s := range paperSets {
		for i, call := range testkit.Must(s.model.Calls(nil, 100, s.expiry, paperStrikes)) {
			testkit.Near(t, "Fourier",
				100*testkit.Must(market.Option{Strike: paperStrikes[i], Expiry: s.expiry}.BlackVol(100, call)), s.vols[i], 0.005)
		}
		for scheme, tolerance := range map[heston.Scheme]float64{
			heston.Collocation{VarianceNodes: 7, Nodes: 8}: 0.15,
			heston.PoissonConditioning{}:                   0.02,
		} {
			errors := volErrors(t, set, scheme, s.expiry/2, testkit.Size(1<<20, 1<<25))
			t.Logf("set %d, %T: %v", set+1, scheme, errors)
			for _, e := range errors {
				testkit.Near(t, fmt.Sprintf("set %d, %T", set+1, scheme), e.Value, 0, tolerance+testkit.Size(4.0, 0)*e.StdErr)
			}
		}
	}
}

// BenchmarkLongSteps reports the cost of a path and the worst error on each set.
func BenchmarkLongSteps(b *testing.B) {
	const paths = 1 << 24
	for set, s := range paperSets {
		for _, c := range []struct {
			scheme heston.Scheme
			step   float64
		}{{heston.PoissonConditioning{}, s.expiry / 2}, {heston.QE{}, 0.25}, {heston.QE{}, 0.125}} {
			b.Run(fmt.Sprintf("set%d/%T/step=%v", set+1, c.scheme, c.step), func(b *testing.B) {
				var worst mc.Estimate
				for b.Loop() {
					for _, e := range volErrors(b, set, c.scheme, c.step, paths) {
						if math.Abs(e.Value) > math.Abs(worst.Value) {
							worst = e
						}
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*paths), "ns/path")
				b.ReportMetric(worst.Value, "points")
				b.ReportMetric(worst.StdErr, "stderr")
			})
		}
	}
}
