package clv_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/collocation/clv"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

// setIII is from table 6 of Grzelak, Witteveen, Suárez-Taboada and Oosterlee (2019).
var setIII = heston.Model{V0: 0.09, Kappa: 1, Theta: 0.09, Xi: 1, Rho: -0.3}

func TestMapRepricesAHestonMarket(t *testing.T) {
	for _, expiry := range []float64{0.5, 1, 2, 5} {
		g := testkit.Must(clv.Model{Market: setIII}.Map(expiry))
		for strike := 50.0; strike <= 200; strike += 25 {
			o, price := market.Option{Strike: strike, Expiry: expiry, Put: strike < 100}, 0.0
			for z := -9.0; z < 9; z += 1e-3 {
				price += 1e-3 * special.NormalPDF(z) * o.Intrinsic(100*g.At(z))
			}
			testkit.Near(t, fmt.Sprint(o), testkit.Must(o.BlackVol(100, price)),
				testkit.Must(o.BlackVol(100, testkit.Must(setIII.Price(100, o)))), 2e-4/20)
		}
	}
}

func TestPathsHaveTheMarketsLawAtEveryDate(t *testing.T) {
	for _, surface := range []market.Surface{
		setIII,
		cev.Model{Forward: 0.07, Sigma: 0.4, Beta: 0.5},
		heston.Model{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9},
	} {
		grid := mc.TimeGrid{Dates: []float64{0.01, 1, 10}, MaxStep: 2}
		paths := testkit.Must(mc.Simulate(t.Context(), clv.Model{Market: surface, Reversion: 0.3}, grid, mc.Config{Paths: 1 << 17}))
		for k, at := range grid.Dates {
			testkit.Follows(t, fmt.Sprint(surface, at), paths.Level(k), testkit.Must(surface.Smile(at)).CDF)
		}
	}
}

func TestKernelSetsTheCorrelation(t *testing.T) {
	for _, speed := range []float64{0, 0.7, -0.4} {
		want := math.Sqrt(1.0 / 3)
		if speed != 0 {
			want = math.Exp(-2*speed) * math.Sqrt(math.Expm1(-2*speed)/math.Expm1(-6*speed))
		}
		paths := testkit.Must(mc.Simulate(t.Context(), clv.Model{Market: sde.Black{Vol: 0.2}, Reversion: speed},
			mc.Grid(3, 3), mc.Config{Paths: 1 << 18}))
		testkit.Near(t, fmt.Sprint("speed ", speed), stat.Correlation(paths.State(0, 1), paths.State(2, 1), nil), want, 4.0/512)
	}
}

func TestLagrangeMapIsLinearInTime(t *testing.T) {
	m := clv.Model{Market: setIII, Lagrange: &clv.Lagrange{Nodes: 6, Expiries: []float64{1, 5}}}
	x, y := testkit.Must(m.Map(2)).Nodes()
	for j := range x {
		p := special.NormalCDF(x[j])
		testkit.Near(t, "node", y[j], 0.75*testkit.Must(setIII.Smile(1)).Quantile(p)+0.25*testkit.Must(setIII.Smile(5)).Quantile(p), 1e-13)
	}
	m.Lagrange.Expiries = []float64{2, 1}
	_, err := m.Discretize(mc.Grid(1, 1))
	testkit.Invalid(t, err, "Expiries[1]")
}
