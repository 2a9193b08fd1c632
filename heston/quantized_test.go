package heston_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/testkit/smile"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// The equity case of Ksouri's report (2007). Its own quantized prices are up to 1% off.
func TestPaperQuantizedPrices(t *testing.T) {
	m, forwards := heston.Model{V0: 0.09, Kappa: 1, Theta: 0.09, Xi: 0.3, Rho: -0.3}, market.FlatForward{Spot: 100, Rate: 0.05}
	strikes, q := []float64{90, 100, 110}, heston.Quantized{Model: m}
	exact := testkit.Must(m.Calls(nil, forwards.Forward(1), 1, strikes))
	for i, got := range testkit.Must(q.Calls(t.Context(), forwards.Forward(1), 1, strikes)) {
		t.Log(got, exact[i])
		testkit.Relative(t, "call", got, exact[i], 0.002)
	}
	q.Tolerance = 0.005
	asian := mc.Asian{Forward: forwards.Forward, Strikes: strikes, Trapezoid: true}
	simulated := testkit.Must(mc.Run(t.Context(), m, mc.Grid(1, 48), asian, mc.Config{Sampling: mc.Sobol}))
	for i, got := range testkit.Must(q.AsianCalls(t.Context(), forwards, 1, strikes)) {
		t.Log(got, simulated[i])
		testkit.Near(t, "Asian", got, simulated[i].Value, 0.01*got+4*simulated[i].StdErr)
	}
	q.Model.Xi = 1
	_, err := q.Calls(t.Context(), 100, 1, strikes)
	testkit.Invalid(t, err, "simulate instead")
}

func TestSweepOfQuantizedAsians(t *testing.T) {
	for i := range testkit.Size(1, 40) {
		d := smile.NewDraw(1000, i)
		m, expiry := heston.Model{V0: d.Scale(0.02, 0.2), Kappa: d.Scale(0.3, 5), Theta: d.Scale(0.02, 0.2)}, d.Scale(0.2, 3)
		m.Xi, m.Rho = d.Between(0.2, 2)*math.Sqrt(m.Kappa*m.Theta), d.Between(-0.9, 0.3)
		flat, strikes := market.FlatForward{Spot: 1}, []float64{1}
		_, europeanErr := heston.Quantized{Model: m}.Calls(t.Context(), 1, expiry, smile.Of(m, expiry).Strikes)
		got, err := heston.Quantized{Model: m}.AsianCalls(t.Context(), flat, expiry, strikes)
		asian := mc.Asian{Forward: flat.Forward, Strikes: strikes, Trapezoid: true}
		want := testkit.Must(mc.Run(t.Context(), m, mc.Grid(expiry, 48), asian, mc.Config{Sampling: mc.Sobol}))[0]
		point := 0.004 * math.Sqrt(expiry/3)
		t.Logf("%.3f points, refused %v; Europeans refused %v", (got[0]-want.Value)/point, err != nil, europeanErr != nil)
		if err == nil {
			testkit.Near(t, fmt.Sprint(m, expiry), got[0], want.Value, smile.Tolerance*point+4*want.StdErr)
		}
	}
}
