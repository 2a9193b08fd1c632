package lsmc_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

func vanilla(o market.Option, spot, rate, vol float64, dates int) lsmc.Bermudan {
	exercise := lsmc.Call
	if o.Put {
		exercise = lsmc.Put
	}
	return lsmc.Bermudan{
		Process: sde.Black{Vol: vol},
		Dates:   mc.Grid(o.Expiry, dates),
		Payoff:  exercise(o.Strike, market.FlatForward{Spot: spot, Rate: rate}, market.FlatRate(rate)),
	}
}

func TestReferenceBermudanPuts(t *testing.T) {
	testkit.Slow(t)
	for i, row := range testkit.Reference(t, "bermudan_put.csv") {
		if i%testkit.Size(3, 1) != 0 {
			continue
		}
		put := market.Option{Strike: row.Float("strike"), Expiry: row.Float("expiry"), Put: true}
		option := vanilla(put, row.Float("spot"), row.Float("rate"), row.Float("vol"), int(row.Float("exercise_dates")))
		s := testkit.Must(option.Fit(t.Context(), mc.Config{}))
		want, tolerance := row.Float("put"), row.Float("put")*row.Float("rel_tol")
		pilot := testkit.Must(s.Price(t.Context(), mc.Config{Paths: 1 << 14, Seed: 1}))
		got := testkit.Must(s.Price(t.Context(), mc.Config{Paths: int(max(1<<14*math.Pow(2.6*pilot.StdErr/tolerance, 2), 1<<16))}))
		t.Logf("%v against %v", got, want)
		testkit.Near(t, "standard error", got.StdErr, 0, tolerance/2)
		testkit.Near(t, fmt.Sprint(row), got.Value, want, tolerance+4*got.StdErr)
	}
}

func TestDualBoundsThePrice(t *testing.T) {
	testkit.Slow(t)
	const want = 4.47781 // the first row of bermudan_put.csv
	b := vanilla(market.Option{Strike: 40, Expiry: 1, Put: true}, 36, 0.06, 0.2, 50)
	for basis, widest := range map[lsmc.Basis]float64{lsmc.Polynomial{Degree: 3, Family: lsmc.WeightedLaguerre}: 0.1, lsmc.Polynomial{}: 1} {
		b.Basis = basis
		s := testkit.Must(b.Fit(t.Context(), mc.Config{}))
		lower, gap := testkit.Must(s.Price(t.Context(), mc.Config{Paths: 1 << 19})), testkit.Must(s.Gap(t.Context(), mc.Config{Paths: 256}, 0))
		upper := lower.Plus(gap)
		t.Logf("%v: from %v to %v", basis, lower, upper)
		if lower.Value-4*lower.StdErr > want || upper.Value+4*upper.StdErr < want || gap.Value > widest {
			t.Error("the bounds miss the price, or are loose")
		}
	}
}

func TestExerciseThatNeverPaysIsEuropean(t *testing.T) {
	for rate, o := range map[float64]market.Option{
		0.06:  {Strike: 40, Expiry: 1},
		0:     {Strike: 40, Expiry: 1, Put: true},
		-0.01: {Strike: 40, Expiry: 1, Put: true},
	} {
		b, config := vanilla(o, 36, rate, 0.2, 20), mc.Config{Paths: 1 << 12}
		got := testkit.Must(testkit.Must(b.Fit(t.Context(), config)).Price(t.Context(), config))
		european := testkit.Must(mc.Run(t.Context(), b.Process, b.Dates,
			mc.European{Forward: 36 * math.Exp(rate), Strikes: []float64{40}, Put: o.Put}, config))[0]
		testkit.Relative(t, fmt.Sprint("rate ", rate), got.Value, math.Exp(-rate)*european.Value, 1e-13)
	}
}

func TestFewPathsInTheMoney(t *testing.T) {
	o := market.Option{Strike: 22, Expiry: 1, Put: true}
	b := vanilla(o, 40, 0.06, 0.2, 10)
	b.FitPaths = 4000 // about three of them are in the money late on
	got := testkit.Must(testkit.Must(b.Fit(t.Context(), mc.Config{})).Price(t.Context(), mc.Config{Paths: 1 << 20}))
	testkit.Relative(t, "price", got.Value, math.Exp(-0.06)*testkit.Must(o.Black(40*math.Exp(0.06), 0.2)), 0.5)
}

func TestDiagnosticsSeeWhatAFitMisses(t *testing.T) {
	const n = 100_000
	sample := func(seed uint64) ([][]float64, []float64) {
		z := normals(seed, 2, n)
		return z[:1], tabulate(n, func(i int) float64 { return z[0][i] + 0.5*z[0][i]*z[0][i] + z[1][i] })
	}
	x, y := sample(1)
	for degree, missed := range map[int]float64{1: 0.5, 2: 0} {
		d := testkit.Must(testkit.Must(lsmc.Fit(x, y, lsmc.Polynomial{Degree: degree})).Diagnose(sample(2)))
		testkit.Near(t, "missed", d.Missed.Value, missed, 4*d.Missed.StdErr+0.02*missed)
		testkit.Near(t, "bias", d.Bias.Value, 0, 4*math.Sqrt2*d.Bias.StdErr)
		testkit.Near(t, "explained", d.Explained, 1-(1+missed)/2.5, 0.01)
	}
}
