package xva_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

var forward = trade.Forward{Strike: 100, Expiry: 3, Quantity: 1}

func TestExposureGrowsLikeTheRootOfTheMarginPeriod(t *testing.T) {
	for _, always := range []bool{false, true} {
		for _, days := range []float64{5, 20, 120} {
			job := newJob(black, forward)
			job.Collateral, job.Regression.Always = xva.Collateral{Theirs: &xva.Terms{}, Ours: &xva.Terms{}, MarginPeriod: days / 365}, always
			want := rate.Discount(3) * testkit.Must(market.Option{Strike: forwards.Forward(3), Expiry: days / 365}.Black(forwards.Forward(3), 0.25))
			for _, e := range compute(t, job, 1<<17).Profile[1:] {
				if always { // there is no correction, so the fit's error shows
					testkit.Relative(t, fmt.Sprint(days, " days, regressed, at ", e.Time), e.EPE.Value, want, 0.1)
				} else {
					agree(t, fmt.Sprint(days, " days at ", e.Time), e.EPE, want)
				}
			}
		}
	}
}

func TestFlowsInsideTheMarginPeriodStayOwed(t *testing.T) {
	job := newJob(black, trade.Forward{Strike: 10, Expiry: 1.01, Quantity: -1})
	job.Collateral = xva.Collateral{Theirs: &xva.Terms{}, Ours: &xva.Terms{}, MarginPeriod: 0.05}
	want := rate.Discount(1.01) * testkit.Must(market.Option{Strike: forwards.Forward(1.01), Expiry: 0.01}.Black(forwards.Forward(1.01), 0.25))
	agree(t, "exposure", compute(t, job, 1<<16).Profile[4].EPE, want)
}

// The agreement is replayed here one path at a time, on the same paths.
func TestAgreementMatchesAPathByPathReplay(t *testing.T) {
	job, opening := newJob(black, forward), -7.0
	job.Collateral = xva.Collateral{
		Theirs:            &xva.Terms{Threshold: 5, MinimumTransfer: 4},
		Ours:              &xva.Terms{Threshold: 2, MinimumTransfer: 9},
		IndependentAmount: 1.5,
		Opening:           &opening,
	}
	job.PFE = []float64{0.8}
	job.Funding = xva.Funding{Borrow: 0.02, Lend: 0.01}
	job.Own = credit.Name{Curve: credit.FlatHazard(0.01), Recovery: 0.5}
	const n = 20_000
	r := compute(t, job, n)
	paths := testkit.Must(mc.Simulate(t.Context(), black, mc.TimeGrid{Dates: append([]float64{0}, job.Dates.Dates...)},
		mc.Config{Paths: n, Seed: 1}))
	margin := slices.Repeat([]float64{opening}, n)
	var want xva.Adjustments
	var peak, effective float64
	for k, at := range paths.Dates() {
		var positive, negative, held float64
		var exposures []float64
		for i, x := range paths.Level(k) {
			v := rate.Discount(3-at) * (forwards.Forward(3)*x - 100)
			if call := max(v-5, 0) + min(v+2, 0) - margin[i]; k > 0 && (call >= 4 || call <= -9) {
				margin[i] += call
			}
			u := rate.Discount(at) * (v - margin[i] - 1.5)
			positive += max(u, 0) / n
			negative += max(-u, 0) / n
			held += rate.Discount(at) * (margin[i] + 1.5) / n
			exposures = append(exposures, max(u, 0))
		}
		e := r.Profile[k]
		miss := math.Abs(e.EPE.Value-positive) + math.Abs(e.ENE.Value-negative) + math.Abs(e.Collateral.Value-held)
		testkit.Near(t, fmt.Sprint("profile at ", at), miss, 0, 1e-10)
		slices.Sort(exposures)
		testkit.Near(t, fmt.Sprint("PFE at ", at), e.PFE[0].Value, exposures[n*8/10], e.PFE[0].StdErr+1e-9)
		peak = max(peak, positive/rate.Discount(at))
		if k > 0 {
			funded := 0.25 * math.Exp(-0.06*(at-0.25))
			want.DVA.Value += 0.5 * negative * (math.Exp(-0.01*(at-0.25)) - math.Exp(-0.01*at))
			want.FCA.Value, want.FBA.Value = want.FCA.Value+0.02*funded*positive, want.FBA.Value+0.01*funded*negative
		}
		if k > 0 && k <= 4 {
			effective += peak / 4
		}
	}
	miss := math.Abs(r.DVA.Value-want.DVA.Value) + math.Abs(r.FCA.Value-want.FCA.Value) +
		math.Abs(r.FBA.Value-want.FBA.Value) + math.Abs(r.EffectiveEPE.Value-effective)
	testkit.Near(t, "adjustments", miss, 0, 1e-10)
}

func TestPFEIsTheLognormalQuantile(t *testing.T) {
	job := newJob(black, forward)
	job.Dates, job.PFE = mc.Grid(2, 1), []float64{0.95, 0.1, 0.9999}
	want := func(p float64) float64 {
		return rate.Discount(3) * max(forwards.Forward(3)*math.Exp(0.25*math.Sqrt2*special.NormalQuantile(p)-0.0625)-100, 0)
	}
	for _, importance := range []mc.Importance{nil, mc.LeastSquares{}} {
		for i, got := range testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 1 << 20, Importance: importance})).Profile[1].PFE {
			agree(t, fmt.Sprint("quantile ", job.PFE[i]), got, want(job.PFE[i]))
		}
	}
	_, err := xva.Compute(t.Context(), job, mc.Config{Paths: 1 << 14})
	testkit.Invalid(t, err, "five on each side of the quantile 0.9999")
	job.PFE = job.PFE[:1]
	testkit.Covers(t, "PFE", want(0.95), func(seed uint64) testkit.Interval {
		return testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 1 << 14, Seed: seed})).Profile[1].PFE[0]
	})
	job.Collateral.Theirs = &xva.Terms{Threshold: 10}
	testkit.Near(t, "at the threshold", compute(t, job, 1<<14).Profile[1].PFE[0].Value, 10*rate.Discount(2), 1e-9)
}

func TestTheCounterpartySeesCVAAndDVASwapped(t *testing.T) {
	ours := newJob(skewed, mixedBook...)
	ours.Own = credit.Name{Curve: credit.FlatHazard(0.01), Recovery: 0.3}
	ours.Collateral = xva.Collateral{Theirs: &xva.Terms{Threshold: 6}, IndependentAmount: 1}
	theirs := ours
	theirs.Own, theirs.Counterparty = ours.Counterparty, ours.Own
	theirs.Collateral = xva.Collateral{Ours: ours.Collateral.Theirs, IndependentAmount: -1}
	theirs.Trades = []xva.Trade{
		trade.Call{Strike: 110, Expiry: 1.3, Quantity: -1},
		trade.Put{Strike: 90, Expiry: 2.5, Quantity: 1},
		trade.Forward{Strike: 100, Expiry: 1, Quantity: 0.5},
	}
	a, b := compute(t, ours, 1<<13), compute(t, theirs, 1<<13)
	testkit.Relative(t, "our CVA", a.CVA.Value, b.DVA.Value, 1e-4)
	testkit.Relative(t, "our DVA", a.DVA.Value, b.CVA.Value, 1e-4)
}

func TestWrongWayRisk(t *testing.T) {
	cva := func(job xva.Job, w *xva.WrongWay) mc.Estimate {
		job.WrongWay = w
		return compute(t, job, 1<<17).CVA
	}
	job := newJob(black, forward)
	testkit.Relative(t, "no dependence", cva(job, &xva.WrongWay{}).Value, cva(job, nil).Value, 1e-11)

	// A sure payment loses the same whatever drives default, if the curve is matched.
	sure := newJob(black, trade.FXForward{Domestic: 1, Expiry: 2})
	spot := func(m *xva.Market, t float64) xva.Observable { return m.Spot("", t) }
	testkit.Relative(t, "a sure payment", cva(sure, &xva.WrongWay{Strength: 1, Driver: spot}).Value, cva(sure, nil).Value, 1e-9)

	// Over one period, by quadrature, with the level's logarithm as the driver.
	job.Dates = mc.Grid(2, 1)
	mean := func(f func(z float64) float64) (sum float64) {
		for z := -8.0; z < 8; z += 1e-3 {
			sum += 1e-3 * special.NormalPDF(z) * f(z)
		}
		return sum
	}
	logLevel := func(m *xva.Market, t float64) xva.Observable {
		level := m.State("", 0, t)
		return func(dst []float64, s *xva.Scenario) {
			level(dst, s)
			vec.Log(dst, dst)
		}
	}
	for _, strength := range []float64{0.8, -0.8} {
		chance := func(a, z float64) float64 { return -math.Expm1(-a * math.Exp(strength*z)) }
		a := testkit.Must(solve.Root(func(a float64) float64 {
			return mean(func(z float64) float64 { return chance(a, z) }) + math.Expm1(-0.1)
		}, 0.1, 0.05, 0, 10))
		want := 0.6 * rate.Discount(3) * mean(func(z float64) float64 {
			return chance(a, z) * max(forwards.Forward(3)*math.Exp(0.25*math.Sqrt2*z-0.0625)-100, 0)
		})
		// The driver's deviation is itself estimated, to half a per cent.
		got := cva(job, &xva.WrongWay{Strength: strength, Driver: logLevel})
		testkit.Near(t, fmt.Sprint("strength ", strength), got.Value, want, 4*got.StdErr+0.02*want)
	}
}

func TestAllocationSumsAndIsMarginal(t *testing.T) {
	for _, collateral := range []xva.Collateral{
		{},
		{Theirs: &xva.Terms{Threshold: 4, MinimumTransfer: 1}, IndependentAmount: 1, MarginPeriod: 0.04},
	} {
		job := newJob(skewed, mixedBook...)
		job.Allocate, job.Collateral = true, collateral
		r, sum := compute(t, job, 1<<16), 0.0
		for _, share := range r.Allocation {
			sum += share.Value
		}
		testkit.Relative(t, "sum", sum, r.CVA.Value, 1e-12)
		if collateral.Theirs == nil { // then a share is the derivative in the trade's size
			extra := testkit.Must(xva.Incremental(t.Context(), job, mc.Config{Paths: 1 << 16, Seed: 1},
				trade.Put{Strike: 90, Expiry: 2.5, Quantity: -1e-3}))
			agree(t, "the put's share", extra.CVA.Scale(1e3).Plus(r.Allocation[1].Scale(-1)), 0)
		}
	}
}

func TestIncrementalUsesTheSamePaths(t *testing.T) {
	job, config := newJob(black, forward), mc.Config{Paths: 1 << 14, Seed: 1}
	got := testkit.Must(xva.Incremental(t.Context(), job, config, trade.Forward{Strike: 100, Expiry: 3, Quantity: -0.25}))
	want := compute(t, job, 1<<14).CVA.Scale(-0.25)
	testkit.Near(t, "a quarter unwound", math.Abs(got.CVA.Value-want.Value)+math.Abs(got.CVA.StdErr-want.StdErr), 0, 1e-12)
}

func TestSensitivitiesOfALongCall(t *testing.T) {
	quotes := []credit.CDS{{Tenor: 1, Spread: 0.01}, {Tenor: 2, Spread: 0.02}, {Tenor: 5, Spread: 0.03}}
	exact := func(x [6]float64) float64 {
		moved := slices.Clone(quotes)
		for i := range moved {
			moved[i].Spread += x[3+i]
		}
		price := testkit.Must(market.Option{Strike: 105, Expiry: 2}.Black(forwards.Forward(2)*(1+x[0])*math.Exp(2*x[2]), 0.25+x[1]))
		return 0.6 * (1 - testkit.Must(credit.Bootstrap(moved, 0.4, rate)).Survival(2)) * math.Exp(-2*(0.03+x[2])) * price
	}
	job := newJob(black, trade.Call{Strike: 105, Expiry: 2, Quantity: 1})
	job.Counterparty.Curve = testkit.Must(credit.Bootstrap(quotes, 0.4, rate))
	bumps := append([]xva.Bump{xva.SpotBump(""), xva.VolBump(""), xva.RateBump()}, xva.SpreadBumps("", quotes)...)
	for _, job.Regression.Always = range []bool{false, true} {
		for i, got := range testkit.Must(xva.Sensitivities(t.Context(), job, mc.Config{Seed: 1}, bumps...)) {
			var up, down [6]float64
			up[i], down[i] = 1e-5, -1e-5
			want := (exact(up) - exact(down)) / 2e-5
			agree(t, bumps[i].Name, got.CVA, want)
			testkit.Near(t, bumps[i].Name+": standard error", got.CVA.StdErr, 0, 0.1*math.Abs(want)) // on separate paths it would be far over 1
		}
	}
}

func TestSetsShareOneSimulation(t *testing.T) {
	alone := newJob(black, forward)
	alone.PFE = []float64{0.9, 0.99}
	job, names := alone, []string{"=1+1", "b, \"c\""}
	job.Trades, job.Counterparty = nil, credit.Name{}
	job.Sets = []xva.NettingSet{
		{Name: names[0], Trades: mixedBook, Counterparty: alone.Counterparty},
		{Name: names[1], Trades: alone.Trades, Counterparty: alone.Counterparty},
	}
	r, want := compute(t, job, 1<<13), compute(t, alone, 1<<13)
	if r.Sets[1].CVA != want.CVA || !slices.Equal(r.Sets[1].Profile[5].PFE, want.Profile[5].PFE) {
		t.Errorf("got %v, alone %v", r.Sets[1].CVA, want.CVA)
	}
	testkit.Relative(t, "total", r.CVA.Value, r.Sets[0].CVA.Value+want.CVA.Value, 1e-13)
	var file strings.Builder
	if err := r.WriteCSV(&file); err != nil {
		t.Fatal(err)
	}
	rows := testkit.Must(csv.NewReader(strings.NewReader(file.String())).ReadAll())
	got := strings.Join(rows[0], ",")
	if got != "NettingSet,Time,EPE,ENE,PFE,ExpectedCollateral,BaselEE,BaselEEE,EPEStdErr,ENEStdErr,PFE0.99" ||
		rows[1][0] != "'=1+1" || rows[18][0] != names[1] || rows[18][2] != fmt.Sprint(want.Profile[8].EPE.Value) {
		t.Errorf("wrote %v", rows)
	}
}
