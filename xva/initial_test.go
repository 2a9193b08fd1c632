package xva_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
)

func withInitialMargin(terms xva.InitialMargin) xva.Collateral {
	return xva.Collateral{Theirs: &xva.Terms{}, Ours: &xva.Terms{}, MarginPeriod: 14.0 / 365, Initial: &terms}
}

func TestInitialMarginOfAForward(t *testing.T) {
	const horizon = 14.0 / 365
	job := blackForward(withInitialMargin(xva.InitialMargin{Quantile: 0.99, Spread: 0.01}))
	job.Dates = mc.TimeGrid{}
	result := testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 1 << 14}))
	move := func(t, sign float64) float64 {
		deviation := 0.2 * math.Sqrt(min(horizon, 1-t))
		return sign * 100 * math.Expm1(sign*deviation*special.NormalQuantile(0.99)-deviation*deviation/2)
	}
	for _, e := range result.Profile {
		if e.Time < 1 {
			testkit.Near(t, fmt.Sprint("received at ", e.Time), e.MarginReceived.Value, move(e.Time, 1), 0.02*move(e.Time, 1))
			testkit.Near(t, fmt.Sprint("posted at ", e.Time), e.MarginPosted.Value, move(e.Time, -1), 0.02*move(e.Time, -1))
		}
	}
	var mva float64
	for at := 0.0005; at < 1; at += 0.001 {
		mva += 0.01 * 0.001 * math.Exp(-0.02*at) * move(at, -1)
	}
	testkit.Near(t, "MVA", result.MVA.Value, mva, 0.02*mva)
}

// Under full variation margin, there is an exposure exactly where initial margin is exceeded.
func TestInitialMarginIsExceededOnOnePathInAHundred(t *testing.T) {
	testkit.Slow(t)
	terms := withInitialMargin(xva.InitialMargin{Quantile: 0.99})
	swaps, options := riskJob(9, 3, terms), blackForward(terms)
	swaps.Trades, swaps.Dates, swaps.Collateral.Rate = swaps.Trades[:6], mc.Grid(2, 4), nil
	options.Assets[0].Process = heston.Model{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.5, Rho: -0.7}
	options.Dates = mc.Grid(0.9, 5)
	options.Trades = []xva.Trade{xva.Claims{
		claim.European{Strike: 130, Expiry: 1, Quantity: 2}, claim.European{Strike: 70, Expiry: 1.5, Quantity: -1, Put: true},
	}}
	for name, job := range map[string]xva.Job{"swaps": swaps, "options": options} {
		job.PFE = []float64{0.9875, 0.992}
		result := testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 1 << 17}))
		for _, e := range result.Profile {
			if small := 1e-4 * e.MarginReceived.Value; e.PFE[0].Value > small || e.PFE[1].Value <= 0 {
				t.Errorf("%s at %v: the quantiles of the exposure are %v", name, e.Time, e.PFE)
			}
		}
		if result.Flags&xva.PoorFit != 0 {
			t.Errorf("%s: %v", name, result.Warnings)
		}
	}
}

func TestInitialMarginByRuleScaledToToday(t *testing.T) {
	today, none := 12.0, 0.0
	rule := func(m *xva.Market, t float64) (received, posted xva.Observable) { return m.Spot("", t), m.Spot("", t) }
	job := blackForward(xva.Collateral{Initial: &xva.InitialMargin{Rule: rule, PostedToday: &today, ReceivedToday: &none, Spread: 0.01}})
	with := testkit.Must(xva.Compute(t.Context(), job, mc.Config{}))
	without := testkit.Must(xva.Compute(t.Context(), blackForward(xva.Collateral{}), mc.Config{}))
	testkit.Near(t, "MVA", with.MVA.Value, 0.01*today, 4*with.MVA.StdErr)
	testkit.Near(t, "CVA", with.CVA.Value, without.CVA.Value, 1e-12)
}

// A call rises with the spot, so its margin is its gain at the spot's quantile.
func TestInitialMarginOfAFarCallNearExpiry(t *testing.T) {
	const vol, strike, horizon = 0.2, 140, 14.0 / 365
	job := blackForward(withInitialMargin(xva.InitialMargin{Quantile: 0.99}))
	job.Trades = []xva.Trade{xva.Claims{claim.European{Strike: strike, Expiry: 1, Quantity: 1}}}
	job.Dates.Dates = []float64{0.5, 0.96, 1}
	call := func(spot, t float64) float64 {
		deviation := vol * math.Sqrt(1-t)
		d := math.Log(spot/strike)/deviation + deviation/2
		return spot*special.NormalCDF(d) - strike*special.NormalCDF(d-deviation)
	}
	grown := func(spot, t, z float64) float64 { return spot * math.Exp(vol*math.Sqrt(t)*z-vol*vol*t/2) }
	profile := testkit.Must(xva.Compute(t.Context(), job, mc.Config{Sampling: mc.Sobol})).Profile
	for _, e := range profile[1:3] {
		var want float64
		for z := -6.0; z < 6; z += 0.01 {
			spot := grown(100, e.Time, z)
			want += 0.01 * special.NormalPDF(z) * (call(grown(spot, horizon, special.NormalQuantile(0.99)), e.Time+horizon) - call(spot, e.Time))
		}
		testkit.Near(t, fmt.Sprint("received at ", e.Time), e.MarginReceived.Value, want, 0.02*want+4*e.MarginReceived.StdErr)
	}
	testkit.Near(t, "posted at expiry", profile[3].MarginPosted.Value, 0, 1e-9)
}
