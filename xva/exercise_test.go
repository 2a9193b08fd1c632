package xva_test

import (
	"fmt"
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/trade"
)

// The figures in this file come from backward quadrature and QuantLib's finite differences.

func TestBermudanPutIntervalsCover(t *testing.T) {
	testkit.Slow(t)
	const want = 0.35154
	job := plainJob(sde.Black{Vol: 0.2}, 5, trade.Bermudan{Strike: 100, Put: true, Quantity: 1, Dates: mc.Grid(5, 20).Dates})
	testkit.Covers(t, "CVA", want, func(seed uint64) testkit.Interval {
		return testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 1 << 13, Seed: seed})).CVA
	})
	within(t, "CVA", compute(t, job, 1<<19).CVA, want, 0, 0.001)
	job.Regression.Always = true
	within(t, "CVA, regressed", compute(t, job, 1<<18).CVA, want, 0, 0.01)
}

func TestBermudanCallOnHeavyTails(t *testing.T) {
	job := plainJob(sde.Black{Vol: 0.8}, 10, trade.Bermudan{Strike: 100, Quantity: 1, Dates: mc.Grid(10, 20).Dates})
	job.Assets[0].Forward, job.Discount = market.FlatForward{Spot: 100, Rate: 0.02, Dividend: 0.01}, market.FlatRate(0.02)
	within(t, "value", compute(t, job, 256).Value, 75.17, 0.005, 1e-4)
	job.Regression.Always = true
	regressed := testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 1 << 18, Importance: mc.LeastSquares{}})).Value
	within(t, "value, regressed", regressed, 75.17, 0, 0.005)
}

// callable is the right to take one of some swaptions, written as a user's flows.
type callable []trade.Swaption

func (callable) Exercise() xva.Exercise { return xva.Exercise{} }

func (c callable) Flows(m *xva.Market) (flows []xva.Flow, err error) {
	for _, swaption := range c {
		one, err := swaption.Flows(m)
		if err != nil {
			return nil, err
		}
		flows = append(flows, one...)
	}
	return flows, nil
}

func TestBermudanSwaptions(t *testing.T) {
	for maturity, want := range map[float64]float64{30: 1_411_516, 20: 802_739} {
		var flows callable
		var right claim.Right
		for start := 10.0; start < maturity; start++ {
			swap := trade.Swap{Notional: -1e7, FixedRate: 0.02, Start: start, Maturity: maturity}
			flows = append(flows, trade.Swaption{Swap: swap})
			right.Exercises = append(right.Exercises, claim.Exercise{Time: start, Into: testkit.Must(swap.Claims())})
		}
		job := ratesJob(xva.Claims{right})
		job.Discount, job.Rates, job.Dates = market.FlatRate(0.02), sde.HullWhite{Reversion: 0.03, Vol: 0.01}, mc.Grid(maturity, 10)
		within(t, fmt.Sprint("as claims, to year ", maturity), compute(t, job, 256).Value, want, 0, 1e-4)

		job.Trades[0] = flows
		for _, job.Regression.Basis = range []lsmc.Basis{nil, lsmc.Polynomial{Degree: 4}} {
			got := testkit.Must(xva.Compute(t.Context(), job, mc.Config{Sampling: mc.Sobol})).Value
			within(t, fmt.Sprint("as flows, to year ", maturity), got, want, 0, 0.005)
		}
	}
}
