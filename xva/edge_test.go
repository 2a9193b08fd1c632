package xva_test

import (
	"errors"
	"math"
	"testing"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/trade"
)

func TestEdgeValuesGiveNumbersOrErrorsOnChosenDates(t *testing.T) {
	var answered int
	testkit.Sweep(9, 300, func(x []float64) {
		exercise := claim.Exercise{Time: x[1], Into: []claim.Claim{claim.Coupon{Start: x[1], End: x[1] + x[2], Notional: x[3]}}}
		job := anyTime(newJob(sde.Black{Vol: x[0] / 10}, trade.Put{Strike: 30 * x[2], Expiry: x[1], Quantity: x[3]}))
		if x[8] > 0.3 {
			job.Rates = sde.HullWhite{Reversion: x[0], Vol: x[8] / 500}
			job.Trades = []xva.Trade{xva.Claims{claim.Right{Exercises: []claim.Exercise{exercise}, Settlement: claim.Physical}}}
		}
		job.Counterparty.Curve, job.Discount = credit.FlatHazard(x[4]), market.FlatRate(x[5]/100)
		job.Collateral = xva.Collateral{Theirs: &xva.Terms{MinimumTransfer: x[6]}, MarginPeriod: x[7] / 100, Timing: xva.Timing(answered % 2)}
		r, err := xva.Compute(t.Context(), job, mc.Config{Paths: 16})
		switch {
		case err != nil && !errors.Is(err, riskmc.ErrInvalid) && !errors.Is(err, riskmc.ErrNumerical):
			t.Errorf("%v: got %v", x, err)
		case err == nil && math.IsNaN(r.CVA.Value+r.CVA.StdErr+r.EffectiveEPE.Value+r.Value.Value):
			t.Errorf("%v: got %+v", x, r.Adjustments)
		case err == nil:
			answered++
		}
	})
	if answered < 60 {
		t.Errorf("only %d jobs were answered", answered)
	}
}

func TestBadMarginTermsAreNamed(t *testing.T) {
	for cause, c := range map[string]xva.Collateral{
		"CallPeriod": {CallPeriod: 1e-9},
		"Timing":     {Timing: 2},
		"Flows":      {Flows: -1},
	} {
		_, err := xva.Compute(t.Context(), anyTime(blackJob(c, forward)), mc.Config{})
		testkit.Invalid(t, err, "Collateral."+cause)
	}
}
