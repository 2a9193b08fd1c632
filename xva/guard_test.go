package xva_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

// paidLate pays, at one time, the price at another.
type paidLate struct{ fixing, payment float64 }

func (p paidLate) Flows(m *xva.Market) ([]xva.Flow, error) {
	return []xva.Flow{{Time: p.payment, Amount: m.Spot("", p.fixing)}}, nil
}

type remembered struct{ paidLate }

func (r remembered) State(m *xva.Market, t float64) []xva.Observable {
	return []xva.Observable{m.Spot("", min(t, r.fixing))}
}

func TestJobsThatWouldMisleadAreRefused(t *testing.T) {
	call := trade.Call{Strike: 100, Expiry: 2, Quantity: 1}
	for text, spoil := range map[string]func(*xva.Job, *mc.Config){
		"Trades[1]: the trade is one whose value at time 1.75 depends on the market at time 0.5": func(j *xva.Job, _ *mc.Config) {
			j.Trades = []xva.Trade{paidLate{2, 2}, paidLate{0.5, 2}}
		},
		"no later than the last payment": func(j *xva.Job, _ *mc.Config) { j.Trades[0] = paidLate{2, 1} },
		"a price over its forward": func(j *xva.Job, _ *mc.Config) {
			j.Assets[0].Process = sde.Diffusion{Start: 100, Noise: sde.Pointwise(math.Max)}
		},
		"Own.Curve": func(j *xva.Job, _ *mc.Config) { j.Own.Recovery = 0.4 },
		"beside a Func": func(j *xva.Job, _ *mc.Config) {
			j.Collateral = xva.Collateral{Theirs: &xva.Terms{Threshold: 1}, Func: func(held, value []float64) { copy(held, value) }}
		},
		"Controls": func(j *xva.Job, c *mc.Config) {
			j.Collateral.MarginPeriod = 0.04
			c.Controls = &mc.Controls{Payoff: mc.PayoffFunc(func(out []float64, p *mc.Paths) { copy(out, p.Final()) }), Means: []float64{1}}
		},
	} {
		job, config := newJob(black, call), mc.Config{Paths: 1024}
		spoil(&job, &config)
		_, err := xva.Compute(t.Context(), job, config)
		testkit.Invalid(t, err, text)
	}
}

func TestLookingBackIsAllowedWhereItIsRight(t *testing.T) {
	for fixing, trade := range map[float64]xva.Trade{0.5: remembered{paidLate{0.5, 2}}, 1.8: paidLate{1.8, 2}} {
		job := newJob(black, trade)
		job.Correlation = (*mat.SymDense)(nil)
		agree(t, "EPE", compute(t, job, 1<<14).Profile[6].EPE, rate.Discount(2)*forwards.Forward(fixing))
	}
}

func TestMinimumTransferOnRegressedValues(t *testing.T) {
	job := newJob(black, trade.Forward{Strike: 104, Expiry: 2, Quantity: 1})
	terms := &xva.Terms{MinimumTransfer: 4}
	job.Collateral = xva.Collateral{Theirs: terms, Ours: terms}
	regressed := job
	regressed.Regression.Always = true
	for seed := range uint64(8) {
		config := mc.Config{Paths: 1 << 16, Seed: seed}
		want := testkit.Must(xva.Compute(t.Context(), job, config)).CVA.Value
		testkit.Near(t, "CVA, to the documented 10%", testkit.Must(xva.Compute(t.Context(), regressed, config)).CVA.Value, want, want/10)
	}
}

func TestEmptyTradeHasNoShare(t *testing.T) {
	job := newJob(black, trade.Call{Strike: 100, Expiry: 2, Quantity: 1}, trade.Forward{Strike: 100, Expiry: 2})
	terms := &xva.Terms{MinimumTransfer: 2}
	job.Allocate, job.Collateral = true, xva.Collateral{Theirs: terms, Ours: terms, MarginPeriod: 0.04}
	testkit.Near(t, "share", compute(t, job, 1<<12).Allocation[1].Value, 0, 1e-15)
}

func TestCouponCountsOnceWhenDatesNearlyMeet(t *testing.T) {
	for offset := 0.25e-9; offset < 6e-9; offset += 0.5e-9 {
		job := newJob(black, trade.Swap{Notional: 100, Maturity: 2})
		job.Dates.Dates, job.Collateral = []float64{0.4}, xva.Collateral{Theirs: &xva.Terms{}, Ours: &xva.Terms{}, MarginPeriod: 0.1 - offset}
		testkit.Near(t, "CVA", compute(t, job, 256).CVA.Value, 0, 1e-12)
	}
}

func TestZeroPathsMeansTheDefaultInEveryFit(t *testing.T) {
	job := newJob(skewed, mixedBook...)
	job.WrongWay = &xva.WrongWay{Strength: 1}
	testkit.Near(t, "CVA", compute(t, job, 0).CVA.Value, compute(t, job, mc.DefaultPaths).CVA.Value, 0)
}
