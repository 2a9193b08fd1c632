package exact_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/testkit/smile"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde/exact"
)

func TestSweepOfMethodsAgainstTheTrapezoid(t *testing.T) {
	for i := range testkit.Size(12, 200) {
		d, method := smile.NewDraw(700, i), exact.Method(i%4)
		a := exact.Asian{Spot: 100, Rate: d.Between(-0.02, 0.1), Dividend: d.Between(0, 0.05), Vol: d.Scale(0.04, 0.8),
			Final: d.Between(0.1, 0.95)}
		a.Expiry, a.Put = d.Scale(0.1, 5), d.IntN(2) == 0
		if method == exact.Hybrid {
			a.Final = 0
		}
		a.Integral = (1 - a.Final) / a.Expiry
		a.Strike = 100 * math.Exp((a.Rate-a.Dividend)*a.Expiry/2+d.Between(-1, 1)*a.Vol*math.Sqrt(a.Expiry))
		got, err := a.Price(t.Context(), method, mc.Config{Paths: testkit.Size(1<<12, 1<<15)})
		want := price(t, a, exact.Trapezoid, 1<<14)
		t.Logf("%.3g, method %d: %v against %v, %v", []float64{a.Rate - a.Dividend, a.Vol, a.Final, a.Expiry}, method, got, want, err)
		if err == nil {
			const point = 0.01 * 100 * 0.2 // about, in a year
			testkit.Near(t, fmt.Sprint(a, method), got.Value, want.Value, 4*got.Plus(want).StdErr+smile.Tolerance*point*math.Sqrt(a.Expiry))
		} else if !errors.Is(err, riskmc.ErrNumerical) && !errors.Is(err, riskmc.ErrInvalid) {
			t.Error(err)
		}
	}
}

func TestWeightsAreTamedOrRefused(t *testing.T) {
	for want, a := range map[float64]exact.Asian{3.603: {Vol: 0.25, Final: 0.2}, 1.519: {Vol: 0.05, Final: 0.6}} {
		a.Spot, a.Rate, a.Integral, a.Option = 50, 0.03, 1-a.Final, market.Option{Strike: 50, Expiry: 1}
		for _, method := range []exact.Method{exact.Poisson, exact.GeneralizedPoisson} {
			got := price(t, a, method, 1<<13)
			t.Log(got, want)
			testkit.Near(t, fmt.Sprint(a, method), got.Value, want, 4*got.StdErr)
		}
	}
	d := testkit.Must(exact.Asian{Spot: 50, Vol: 0.25, Final: 0.2, Integral: 0.8, Option: atTheMoney}.Diffusion())
	d.Method = exact.Poisson
	if _, err := d.Discretize(mc.Grid(1, 1).WithMaxStep(1)); !errors.Is(err, riskmc.ErrNumerical) {
		t.Errorf("one step: %v", err)
	}
}

// The last row of table 1.1 has a Poisson law of mean 1, and c = 1.
func TestPaperTable11WithOwnLaws(t *testing.T) {
	one := 1.0
	for _, e := range []exact.Estimator{
		{Count: distuv.Poisson{Lambda: 1}, Centre: &one},
		{Count: distuv.Poisson{Lambda: 3}},
		{Times: distuv.Beta{Alpha: 0.9, Beta: 1}},
	} {
		a := mixed
		a.Estimator = e
		got := price(t, a, exact.Poisson, testkit.Size(1<<16, 1<<22))
		t.Log(got)
		testkit.Near(t, fmt.Sprint(e), got.Value, 11.46, 0.005+4*got.StdErr)
	}
	a := mixed
	a.Estimator.Count = distuv.Binomial{N: 3, P: 0.5}
	_, err := a.Price(t.Context(), exact.Poisson, mc.Config{})
	testkit.Invalid(t, err, "biased")
}

func TestRevertingDriftHasANegativeSlope(t *testing.T) {
	d := exact.Diffusion{
		Start: 1, MaxSlope: -2, Method: exact.Poisson, Drift: func(x float64) float64 { return -2 * x },
		Slope: func(float64) float64 { return -2 }, Primitive: func(x float64) float64 { return -x * x },
	}
	mean := mc.PayoffFunc(func(out []float64, p *mc.Paths) {
		for i, x := range p.Final() {
			out[i] = x * p.State(0, 1)[i]
		}
	})
	got := testkit.Must(mc.Run(t.Context(), d, mc.Grid(1, 1), mean, mc.Config{Paths: 1 << 14}))[0]
	testkit.Near(t, "mean", got.Value, math.Exp(-2), 4*got.StdErr)
}
