package xva_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

// The figures in this file come from exact revaluation on each path.

var (
	equity   = heston.Model{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.6, Rho: -0.7}
	margined = xva.Collateral{Theirs: &xva.Terms{}, Ours: &xva.Terms{}, MarginPeriod: 10.0 / 365}
)

// plainJob has a spot of 100, a rate of 3%, a hazard of 2% and 20 dates.
func plainJob(process mc.Process, horizon float64, trades ...xva.Trade) xva.Job {
	return xva.Job{
		Assets:       []xva.Asset{{Forward: market.FlatForward{Spot: 100, Rate: 0.03}, Process: process}},
		Discount:     market.FlatRate(0.03),
		Trades:       trades,
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		Dates:        mc.Grid(horizon, 20),
	}
}

func marginedJob(horizon float64, trades ...xva.Trade) xva.Job {
	job := plainJob(equity, horizon, trades...)
	job.Collateral = margined
	return job
}

// ownFlows hides all of a trade but its flows.
type ownFlows struct{ xva.Trade }

// hidden is a process that hides all but its steps, so that options on it are regressed.
type hidden struct{ mc.Process }

type hiddenRates struct{ xva.RateModel }

// A route is a way for a job's options to reach their values.
type route struct {
	name      string
	tolerance float64
	apply     func(job *xva.Job)
}

func hideOptions(job *xva.Job) {
	for i, t := range job.Trades {
		switch t.(type) {
		case trade.Call, trade.Put, trade.Swaption:
			job.Trades[i] = ownFlows{t}
		}
	}
}

func hideProcesses(job *xva.Job) {
	for i := range job.Assets {
		job.Assets[i].Process = hidden{job.Assets[i].Process}
	}
	if job.Rates != nil {
		job.Rates = hiddenRates{job.Rates}
	}
}

var (
	asProducts  = route{"products", 0.01, func(*xva.Job) {}}
	asOwnFlows  = route{"own flows", 0.03, hideOptions}
	onOwnModels = route{"own process", 0.03, hideProcesses}
)

// within fails unless an estimate is within a relative tolerance of a figure, and the noise of both.
func within(t *testing.T, what string, got mc.Estimate, want, wantErr, tolerance float64) {
	t.Helper()
	t.Logf("%s: %v against %v, %+.2f%%", what, got, want, 100*(got.Value/want-1))
	testkit.Near(t, what, got.Value, want, tolerance*math.Abs(want)+3*math.Hypot(got.StdErr, wantErr))
}

func longCall(strike, expiry float64) trade.Call {
	return trade.Call{Strike: strike, Expiry: expiry, Quantity: 1}
}

func hedgedCall(strike, hedge float64) xva.Job {
	return marginedJob(2, longCall(strike, 2), trade.Forward{Strike: strike, Expiry: 2, Quantity: -hedge})
}

func TestMarginedOptions(t *testing.T) {
	testkit.Slow(t)
	for _, r := range []route{asProducts, onOwnModels, asOwnFlows}[:testkit.Size(2, 3)] {
		for _, c := range []struct {
			name        string
			job         xva.Job
			cva, cvaErr float64
		}{
			{"hedged at 70", hedgedCall(70, 0.95), 0.002854, 0.00002},
			{"hedged at 100", hedgedCall(100, 0.7), 0.00651, 0.00002},
			{"5y call", marginedJob(5, longCall(100, 5)), 0.03071, 0.00008},
			{"call at 130", marginedJob(1, longCall(130, 1)), 0.000437, 0.000005},
		} {
			r.apply(&c.job)
			within(t, r.name+", "+c.name, compute(t, c.job, 1<<16).CVA, c.cva, c.cvaErr, r.tolerance)
		}
	}
}

func TestMarginedParityHasNoCVA(t *testing.T) {
	const callAlone = 0.0138 // the CVA of the call by itself
	for _, r := range []route{asProducts, asOwnFlows, onOwnModels} {
		job := hedgedCall(100, 1)
		job.Trades = append(job.Trades, trade.Put{Strike: 100, Expiry: 2, Quantity: -1})
		r.apply(&job)
		testkit.Near(t, r.name, compute(t, job, 1<<13).CVA.Value, 0, 1e-4*callAlone)
	}
}

func TestMarginedSensitivityAndShare(t *testing.T) {
	for _, r := range []route{asProducts, asOwnFlows, onOwnModels}[:testkit.Size(2, 3)] {
		job := hedgedCall(100, 0.7)
		r.apply(&job)
		spot := testkit.Must(xva.Sensitivities(t.Context(), job, mc.Config{Seed: 1}, xva.SpotBump("")))[0]
		within(t, r.name+", spot", spot.CVA, -0.0109, 0.0001, r.tolerance)
		job.Allocate = true
		within(t, r.name+", the call's share", compute(t, job, 1<<16).Allocation[0], 0.00192, 0.00002, r.tolerance)
	}
}

func TestMarginedForwardByRegression(t *testing.T) {
	job := marginedJob(10, trade.Forward{Strike: 100, Expiry: 10, Quantity: 1})
	job.Regression.Always = true
	within(t, "CVA", compute(t, job, 1<<15).CVA, 0.0905, 0.0002, 0.01)
}

func TestMarginedCallsOnTwentyAssets(t *testing.T) {
	const assets = 20
	for _, r := range []route{asProducts, asOwnFlows, onOwnModels}[:testkit.Size(1, 3)] {
		job, correlation := marginedJob(2), mat.NewSymDense(assets, nil)
		asset := job.Assets[0]
		job.Assets, job.Correlation = nil, correlation
		for i := range assets {
			asset.Name = fmt.Sprint(i)
			job.Assets = append(job.Assets, asset)
			job.Trades = append(job.Trades, trade.Call{Asset: asset.Name, Strike: 100, Expiry: 2, Quantity: float64(1 - 2*(i%2))})
			for j := range i {
				correlation.SetSym(i, j, 0.5)
			}
			correlation.SetSym(i, i, 1)
		}
		r.apply(&job)
		within(t, r.name, compute(t, job, 1<<14).CVA, 0.0541, 0.0002, r.tolerance)
	}
}

func TestPFEOfAFarCall(t *testing.T) {
	for _, r := range []route{asProducts, asOwnFlows} {
		job := plainJob(equity, 0.25, longCall(125, 0.25))
		job.PFE = []float64{0.99}
		r.apply(&job)
		within(t, r.name, compute(t, job, 1<<17).Profile[1].PFE[0], 0.0232, 0.0003, r.tolerance)
	}
}

func TestMarginedSwaptionLessItsHedge(t *testing.T) {
	for _, r := range []route{asProducts, asOwnFlows, onOwnModels} {
		swap := trade.Swap{Notional: 100, FixedRate: math.Expm1(0.03), Start: 5, Maturity: 10}
		hedge := swap
		hedge.Notional = -50
		job := marginedJob(5, trade.Swaption{Swap: swap}, hedge)
		job.Assets, job.Rates = nil, sde.HullWhite{Reversion: 0.05, Vol: 0.01}
		r.apply(&job)
		within(t, r.name, compute(t, job, 1<<17).CVA, 0.003051, 0.000013, r.tolerance)
	}
}
