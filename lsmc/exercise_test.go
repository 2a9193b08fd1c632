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

// A call at 80% volatility owes most of its value to one path in a hundred.
func TestPolicyOnHeavyTails(t *testing.T) {
	const want, vol = 75.17, 0.8
	forward, discount := market.FlatForward{Spot: 100, Rate: 0.02, Dividend: 0.01}, market.FlatRate(0.02)
	b := lsmc.Bermudan{Process: sde.Black{Vol: vol}, Dates: mc.Grid(10, 20), Payoff: lsmc.Call(100, forward, discount)}
	for seed := range uint64(3) {
		strategy := testkit.Must(b.Fit(t.Context(), mc.Config{Seed: seed}))
		got := testkit.Must(strategy.Price(t.Context(), mc.Config{Paths: 1 << 19, Importance: mc.LeastSquares{}}))
		t.Log(got)
		testkit.Near(t, "standard error", got.StdErr, 0, 0.005*want)
		testkit.Near(t, fmt.Sprint("seed ", seed), got.Value, want, 0.005*want+3*got.StdErr)
	}
}

func TestPolicyUnderRandomRates(t *testing.T) {
	const want, rate, notional = 1_411_516, 0.02, 1e7
	model := sde.HullWhite{Reversion: 0.03, Vol: 0.01}
	// The right to receive 2% a year until year 30, from any of the years 10 to 29.
	receive := func(dst []float64, at, _ float64, state [][]float64) {
		bond := make([]float64, len(dst))
		for i := range dst {
			dst[i] = -math.Exp(-rate * at)
		}
		for end := 30.0; end > at; end-- {
			testkit.Must(model.Bond(at, end))(bond, state)
			amount := (rate + math.Floor(end/30)) * math.Exp(-rate*end)
			for i := range dst {
				dst[i] += amount * bond[i]
			}
		}
		for i := range dst {
			dst[i] = notional * state[0][i] * max(dst[i], 0)
		}
	}
	dates := mc.TimeGrid{Dates: mc.Grid(29, 29).Dates[9:]}
	for _, basis := range []lsmc.Basis{nil, lsmc.Polynomial{Degree: 4}} {
		b := lsmc.Bermudan{Process: model, Dates: dates, Payoff: receive, Basis: basis}
		got := testkit.Must(testkit.Must(b.Fit(t.Context(), mc.Config{})).Price(t.Context(), mc.Config{Paths: 1 << 18, Sampling: mc.Sobol}))
		t.Log(got)
		testkit.Near(t, fmt.Sprint(basis), got.Value, want, 0.005*want+3*got.StdErr)
	}
}
