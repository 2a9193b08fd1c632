package xva_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/riskmc/riskmc/collocation/clv"
	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
)

func TestSpreadBumpsKeepTheBootstrapsSettings(t *testing.T) {
	today := time.Date(2025, time.February, 3, 0, 0, 0, 0, time.UTC)
	quotes := []credit.CDS{{Tenor: 1, Spread: 0.01}, {Tenor: 5, Spread: 0.02}}
	job, config := blackForward(xva.Collateral{}), mc.Config{Paths: 1 << 10}
	cdsDiscount := market.FlatRate(0.08) // that of another currency
	cvaAt := func(first float64) float64 {
		moved := slices.Clone(quotes)
		moved[0].Spread = first
		job.Counterparty = credit.Name{Curve: testkit.Must(credit.BootstrapStandard(moved, 0.4, cdsDiscount, today)), Recovery: 0.4}
		return testkit.Must(xva.Compute(t.Context(), job, config)).CVA.Value
	}
	want := (cvaAt(0.0101) - cvaAt(0.0099)) / 0.0002
	cvaAt(0.01)
	got := testkit.Must(xva.Sensitivities(t.Context(), job, config, xva.SpreadBumps("", quotes)...))
	testkit.Relative(t, "the first spread's sensitivity", got[0].CVA.Value, want, 1e-3)
}

func TestQuoteBumpsRefuseAnotherMarket(t *testing.T) {
	job := blackForward(xva.Collateral{})
	for cause, rebuild := range map[string]func(*xva.Job, []float64) error{
		"the discount curve": func(j *xva.Job, quotes []float64) error { j.Discount = market.FlatRate(quotes[0]); return nil },
		"the parameter":      func(j *xva.Job, quotes []float64) error { j.Assets[0].Process = sde.Black{Vol: quotes[0]}; return nil },
	} {
		settings := xva.RiskSettings{Quotes: xva.QuoteBumps([]string{"quote"}, []float64{0.11}, rebuild)}
		_, err := xva.ComputeRisk(t.Context(), job, mc.Config{Paths: 256}, settings)
		testkit.Invalid(t, err, cause)
	}
}

func TestQuoteBumpsRefuseAnotherSmile(t *testing.T) {
	rebuild := func(j *xva.Job, quotes []float64) error {
		j.Assets[0].Process = clv.Model{Market: sde.Black{Vol: quotes[0]}}
		return nil
	}
	job := blackForward(xva.Collateral{})
	job.Assets[0].Process = clv.Model{Market: sde.Black{Vol: 0.3}}
	bumpsAt := func(vol float64) error {
		_, err := xva.Sensitivities(t.Context(), job, mc.Config{Paths: 256}, xva.QuoteBumps([]string{"vol"}, []float64{vol}, rebuild)...)
		return err
	}
	testkit.Invalid(t, bumpsAt(0.28), "the mean move")
	if err := bumpsAt(0.3001); err != nil {
		t.Error(err)
	}
}

// The second coupon is fixed two days before the first is paid, so inside the same margin periods.
func TestAFixingLagKeepsTheAdjoint(t *testing.T) {
	coupons := xva.Claims{
		claim.Coupon{Start: 1, End: 1.5, Notional: 1e6, FixingLag: 2.0 / 365},
		claim.Coupon{Start: 1.5, End: 2, Notional: 1e6, FixingLag: 2.0 / 365},
	}
	job := xva.Job{
		Discount: market.FlatRate(0.03), Rates: sde.HullWhite{Reversion: 0.03, Vol: 0.01}, Trades: []xva.Trade{&coupons},
		Collateral: margined, Counterparty: credit.Name{Curve: credit.FlatHazard(0.02)},
		Dates: mc.TimeGrid{Dates: []float64{0.5, 1.2, 1.49, 1.8, 1.99}},
	}
	config := mc.Config{Paths: 1 << 12}
	row := testkit.Must(xva.ComputeRisk(t.Context(), job, config, xva.RiskSettings{})).Sensitivities[0]
	if row.Input.Kind != xva.DiscountRate || row.Method != xva.Adjoint {
		t.Fatalf("%v is %s: %s", row.Input, row.Method, row.Reason)
	}
	want := testkit.Must(xva.Sensitivities(t.Context(), job, config, xva.RateBump()))[0].CVA.Value
	testkit.Near(t, "the rate's sensitivity", row.CVA.Value, want, 0.01*math.Abs(want))
}
