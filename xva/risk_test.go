package xva_test

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/testkit/smile"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/market/rates"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
)

var riskPillars = []float64{1, 2.5, 4}

// riskMarket builds the market of the tests, with one input moved.
func riskMarket(job *xva.Job, moved xva.Input, by float64) {
	values := func(kind xva.InputKind, name string, times []float64, level float64) (all []float64) {
		for i, t := range times {
			all = append(all, level*(1+0.1*float64(i)))
			if moved.Kind == kind && moved.Name == name && moved.Time == t {
				all[i] += by
			}
		}
		return all
	}
	factors := func(kind xva.InputKind, name string, rate, sign, level float64) (all []float64) {
		for i, r := range values(kind, name, riskPillars, rate) {
			all = append(all, level*math.Exp(sign*r*riskPillars[i]))
		}
		return all
	}
	curve := func(kind xva.InputKind, name string, rate float64) market.DiscountCurve {
		return testkit.Must(market.NewDiscountCurve(riskPillars, factors(kind, name, rate, -1, 1)))
	}
	name := func(kind xva.InputKind, rate float64) credit.Name {
		r := values(kind, "", riskPillars, rate)
		hazards := []float64{r[0], (2.5*r[1] - r[0]) / 1.5, (4*r[2] - 2.5*r[1]) / 1.5}
		return credit.Name{Curve: testkit.Must(credit.NewPiecewiseHazard(riskPillars, hazards)), Recovery: 0.4}
	}
	ends, today := []float64{0.7, 2.1, 9}, []float64{0}
	spot := values(xva.SpotPrice, "S", today, 100)[0]
	forwards := slices.Concat([]float64{spot}, factors(xva.ForwardGrowth, "S", 0.02, 1, spot))
	job.Currency, job.Discount = "EUR", curve(xva.DiscountRate, "EUR", 0.02)
	job.Rates = sde.PiecewiseHullWhite{Reversion: 0.05, Times: ends, Vols: values(xva.RateParameter, "EUR", ends, 0.01)}
	job.Currencies = []xva.Currency{{
		Name: "USD", Spot: values(xva.SpotPrice, "USD", today, 0.9)[0], Discount: curve(xva.DiscountRate, "USD", 0.03),
		FX:    sde.PiecewiseBlack{Times: ends, Vols: values(xva.PriceParameter, "USD", ends, 0.1)},
		Rates: sde.LGM{Reversion: 0.03, Times: ends, Alphas: values(xva.RateParameter, "USD", ends, 0.012)},
	}}
	job.Assets = []xva.Asset{{
		Name: "S", Currency: "USD", Forward: testkit.Must(market.NewForwardCurve(slices.Concat(today, riskPillars), forwards)),
		Process: sde.PiecewiseBlack{Times: ends, Vols: values(xva.PriceParameter, "S", ends, 0.2)},
	}}
	job.Indexes = []xva.Index{{Name: "6M", Curve: curve(xva.IndexRate, "6M", 0.025)}}
	job.Counterparty, job.Own = name(xva.CounterpartyHazard, 0.02), name(xva.OwnHazard, 0.01)
	job.FundingCurves.Borrow, job.Funding.Lend = curve(xva.FundingRate, "borrow", 0.03), 0.004
	if job.Collateral.Theirs != nil {
		job.Collateral.Rate = curve(xva.CollateralRate, "", 0.015)
	}
}

func randomSwap(d smile.Draw, start float64, index, currency string, isOvernight bool) (claims xva.Claims) {
	notional, period, rate := d.Between(-1e4, 1e4), d.Between(0.25, 1), d.Between(0.02, 0.03)
	for from, end := start, d.Between(start+1, 5); from < end; from += period {
		coupon := claim.Coupon{Start: from, End: from + period, Notional: notional, Index: index, Currency: currency, Overnight: isOvernight}
		if isOvernight {
			coupon.PaymentLag = 0.01
		}
		claims = append(claims, coupon, claim.Cash{Time: from + period, Amount: -notional * rate * period, Currency: currency, Settled: true})
	}
	return claims
}

func riskJob(seed, swaps int, collateral xva.Collateral) xva.Job {
	d, job := smile.NewDraw(1700, seed), xva.Job{Collateral: collateral, Dates: mc.Grid(6, 15)}
	riskMarket(&job, xva.Input{}, 0)
	for i := range swaps {
		job.Trades = append(job.Trades, randomSwap(d, d.Between(0, 1), "6M", "", false), randomSwap(d, d.Between(0, 1), "", "USD", i%2 == 1))
	}
	job.Trades = append(job.Trades, xva.Claims{
		claim.Delivery{Asset: "S", Time: 2.42, Quantity: 4, Strike: 100}, claim.Delivery{Asset: "USD", Time: 3.21, Quantity: 900, Strike: 0.9},
	})
	factors := []xva.Factor{xva.PriceOf("S"), xva.RatesOf("EUR"), xva.PriceOf("USD"), xva.RatesOf("USD")}
	for i := 1; i < len(factors); i++ {
		for _, other := range factors[:i] {
			job.Correlations = append(job.Correlations, xva.Correlation{A: factors[i], B: other, Value: d.Between(-0.3, 0.4)})
		}
	}
	return job
}

func allFigures(a xva.Adjustments) []mc.Estimate {
	return []mc.Estimate{a.Value, a.CVA, a.DVA, a.FCA, a.FBA, a.ColVA}
}

// checkAgainstBumps holds each figure to 1% of its largest, among the inputs of one kind.
func checkAgainstBumps(t *testing.T, job xva.Job, settings xva.RiskSettings) *xva.Risk {
	config := mc.Config{Paths: 1 << 11, Seed: 3}
	risk := testkit.Must(xva.ComputeRisk(t.Context(), job, config, settings))
	if plain := testkit.Must(xva.Compute(t.Context(), job, config)); !reflect.DeepEqual(plain, risk.Result) {
		t.Errorf("the result has CVA %v, and the plain one %v", risk.Result.CVA, plain.CVA)
	}
	for _, s := range risk.Sensitivities {
		bump := xva.Bump{Size: 1e-6, Apply: func(job *xva.Job, by float64) error {
			riskMarket(job, s.Input, by)
			return nil
		}}
		if s.Method != xva.Adjoint {
			bump.Size = 1e-4
		}
		for f, want := range allFigures(testkit.Must(xva.Sensitivities(t.Context(), job, config, bump))[0]) {
			var largest, noise float64
			got := allFigures(s.Adjustments)[f]
			if s.Method != xva.Adjoint { // bumps of two sizes flip the exercise on different paths
				noise = 3 * math.Hypot(got.StdErr, want.StdErr)
			}
			for _, other := range risk.Sensitivities {
				if other.Input.Kind == s.Input.Kind {
					largest = max(largest, math.Abs(allFigures(other.Adjustments)[f].Value))
				}
			}
			testkit.Near(t, fmt.Sprint(s.Input, s.Method, " figure ", f), got.Value, want.Value, 0.01*largest+1e-4+noise)
		}
	}
	return risk
}

func TestAdjointsAgreeWithBumps(t *testing.T) {
	const fortnight = 14.0 / 365
	for seed, c := range []struct {
		swaps      int
		collateral xva.Collateral
	}{
		{1, xva.Collateral{}},
		{7, xva.Collateral{Theirs: &xva.Terms{Threshold: 80}, Ours: &xva.Terms{Threshold: 40}, IndependentAmount: 9, MarginPeriod: fortnight}},
		{2, xva.Collateral{Theirs: &xva.Terms{}, Ours: &xva.Terms{}, MarginPeriod: fortnight, Timing: xva.CollateralEarlier}},
	} {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			for _, s := range checkAgainstBumps(t, riskJob(seed, c.swaps, c.collateral), xva.RiskSettings{}).Sensitivities {
				if s.Method != xva.Adjoint {
					t.Errorf("%v is %s, for %s", s.Input, s.Method, s.Reason)
				}
			}
		})
	}
}

func TestRiskWithOptions(t *testing.T) {
	job, d := riskJob(5, 1, xva.Collateral{Theirs: &xva.Terms{Threshold: 50}, MarginPeriod: 0.04}), smile.NewDraw(1701, 0)
	swap := randomSwap(d, 1, "6M", "", false)
	second := swap[2].(claim.Coupon)
	job.Trades = append(job.Trades, xva.Claims{
		claim.Right{Exercises: []claim.Exercise{{Time: 1, Into: swap}, {Time: second.Start, Into: swap[2:]}}},
		claim.European{Asset: "USD", Strike: 0.9, Expiry: 1.5, Quantity: 2000},
		claim.Caplet{Coupon: second, StrikeInterest: 0.01},
	})
	checkAgainstBumps(t, job, xva.RiskSettings{Select: func(x xva.Input) bool { return x.Time != 4 && x.Time != 9 && x.Time != 0.7 }})
}

func blackForward(collateral xva.Collateral) xva.Job {
	return xva.Job{
		Assets:   []xva.Asset{{Forward: market.FlatForward{Spot: 100}, Process: sde.Black{Vol: 0.2}}},
		Discount: market.FlatRate(0), Counterparty: credit.Name{Curve: credit.FlatHazard(0.02)}, Collateral: collateral,
		Trades: []xva.Trade{xva.Claims{claim.Delivery{Time: 1, Quantity: 1, Strike: 100}}}, Dates: mc.Grid(1, 1),
	}
}

func TestRiskOfAForwardInClosedForm(t *testing.T) {
	risk := testkit.Must(xva.ComputeRisk(t.Context(), blackForward(xva.Collateral{}), mc.Config{}, xva.RiskSettings{}))
	loss, call, delta := -math.Expm1(-0.02), 100*(2*special.NormalCDF(0.1)-1), special.NormalCDF(0.1)
	want := map[xva.InputKind]float64{
		xva.DiscountRate: -loss * call, xva.ForwardGrowth: 100 * loss * delta, xva.SpotPrice: loss * delta,
		xva.CounterpartyHazard: (1 - loss) * call, xva.PriceParameter: 100 * loss * special.NormalPDF(0.1),
	}
	testkit.Near(t, "the number of inputs", float64(len(risk.Sensitivities)), float64(len(want)), 0)
	for _, s := range risk.Sensitivities {
		testkit.Near(t, fmt.Sprint(s.Input), s.CVA.Value, want[s.Input.Kind], 4*s.CVA.StdErr)
	}
}

// A swaption into one period is a put on a bond, and until its expiry its CVA is its price times the loss.
func TestRiskOfASwaptionInClosedForm(t *testing.T) {
	price := func(rate, vol float64) float64 {
		const reversion = 0.1
		bond, strike := 1.03*math.Exp(-3*rate), math.Exp(-2*rate)
		deviation := vol * -math.Expm1(-reversion) / reversion * math.Sqrt(-math.Expm1(-4*reversion)/(2*reversion))
		d := math.Log(strike/bond)/deviation + deviation/2
		return strike*special.NormalCDF(d) - bond*special.NormalCDF(d-deviation)
	}
	into := []claim.Claim{claim.Coupon{Start: 2, End: 3, Notional: 1}, claim.Cash{Time: 3, Amount: -0.03, Settled: true}}
	job := xva.Job{
		Discount: market.FlatRate(0.03), Rates: sde.HullWhite{Reversion: 0.1, Vol: 0.01}, Dates: mc.Grid(2, 4),
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02)},
		Trades:       []xva.Trade{xva.Claims{claim.Right{Exercises: []claim.Exercise{{Time: 2, Into: into}}}}},
	}
	const h = 1e-6
	loss := -math.Expm1(-0.04)
	want := map[xva.InputKind]float64{
		xva.DiscountRate:       loss * (price(0.03+h, 0.01) - price(0.03-h, 0.01)) / (2 * h),
		xva.RateParameter:      loss * (price(0.03, 0.01+h) - price(0.03, 0.01-h)) / (2 * h),
		xva.CounterpartyHazard: 2 * (1 - loss) * price(0.03, 0.01),
	}
	for _, s := range testkit.Must(xva.ComputeRisk(t.Context(), job, mc.Config{}, xva.RiskSettings{})).Sensitivities {
		testkit.Near(t, fmt.Sprint(s.Input), s.CVA.Value, want[s.Input.Kind], 4*s.CVA.StdErr+1e-3*want[s.Input.Kind])
	}
}

func TestRiskInQuotesFallbacksAndShards(t *testing.T) {
	job, config := blackForward(xva.Collateral{}), mc.Config{Paths: 1 << 12}
	quotes := []credit.CDS{{Tenor: 0.5, Spread: 0.01}, {Tenor: 2, Spread: 0.015}}
	job.Assets[0].Process = heston.Model{V0: 0.04, Kappa: 1, Theta: 0.04, Xi: 0.3, Rho: -0.5}
	job.Counterparty = credit.Name{Curve: testkit.Must(credit.Bootstrap(quotes, 0.4, job.Discount)), Recovery: 0.4}
	recovery := xva.QuoteBumps([]string{"recovery"}, []float64{0.4}, func(job *xva.Job, quotes []float64) error {
		job.Counterparty.Recovery = quotes[0]
		return nil
	})
	settings := xva.RiskSettings{Quotes: append(xva.SpreadBumps("", quotes), recovery...)}
	risk := testkit.Must(xva.ComputeRisk(t.Context(), job, config, settings))
	rows := risk.Sensitivities[len(risk.Sensitivities)-3:]
	for i, want := range testkit.Must(xva.Sensitivities(t.Context(), job, config, settings.Quotes...)) {
		testkit.Near(t, rows[i].Input.Name, rows[i].CVA.Value, want.CVA.Value, 1e-4*math.Abs(want.CVA.Value))
	}
	for _, s := range risk.Sensitivities {
		if isBumped := s.Input.Kind == xva.PriceParameter || s.Input.Name == "recovery"; isBumped != (s.Method == xva.Bumped) {
			t.Errorf("%v is %s", s.Input, s.Method)
		}
	}
	shards := make([]*xva.RiskShard, 2)
	for i := range shards {
		config.Workers = 1 + i
		shard := testkit.Must(xva.ComputeRiskShard(t.Context(), job, config, settings, mc.Part{Index: i, Count: 2}))
		if err := json.Unmarshal(testkit.Must(json.Marshal(shard)), &shards[i]); err != nil {
			t.Fatal(err)
		}
	}
	if merged := testkit.Must(xva.MergeRisk(shards[1], shards[0])); !reflect.DeepEqual(merged, risk) {
		t.Error("the shards give other bits")
	}
}

func TestRiskUnderAMinimumTransferIsBumped(t *testing.T) {
	job, config := blackForward(xva.Collateral{Theirs: &xva.Terms{Threshold: 5, MinimumTransfer: 2}}), mc.Config{}
	want := testkit.Must(xva.Sensitivities(t.Context(), job, config, xva.SpotBump("")))[0].CVA.Scale(0.01)
	for _, s := range testkit.Must(xva.ComputeRisk(t.Context(), job, config, xva.RiskSettings{})).Sensitivities {
		if (s.Input.Kind == xva.CounterpartyHazard) != (s.Method == xva.Adjoint) {
			t.Errorf("%v is %s", s.Input, s.Method)
		}
		if s.Input.Kind == xva.SpotPrice {
			testkit.Near(t, "delta", s.CVA.Value, want.Value, 4*s.CVA.StdErr)
		}
	}
}

func TestRiskThroughABootstrapAndACalibration(t *testing.T) {
	annual := func(start, end float64) (s rates.Swap) {
		for t := start; t < end; t++ {
			s.Fixed = append(s.Fixed, rates.Period{Start: t, End: t + 1, Pay: t + 1, Accrual: 1})
		}
		s.Floating = s.Fixed
		return s
	}
	rebuild := func(job *xva.Job, q []float64) (err error) {
		job.Discount, err = rates.Bootstrap([]rates.Quote{{Swap: annual(0, 2), Rate: q[0]}, {Swap: annual(0, 6), Rate: q[1]}}, rates.Settings{})
		if err != nil {
			return err
		}
		swaptions := []rates.Swaption{
			{Swap: annual(1, 5), Expiry: 1, Vol: q[2], Type: rates.Normal}, {Swap: annual(3, 5), Expiry: 3, Vol: q[3], Type: rates.Normal},
		}
		job.Rates, _, err = sde.CalibrateLGM(t.Context(), swaptions, sde.RateCalibration{Curves: rates.Curves{Discount: job.Discount}})
		return err
	}
	job := xva.Job{Counterparty: credit.Name{Curve: credit.FlatHazard(0.02)}, Dates: mc.Grid(6, 12)}
	quotes := []float64{0.02, 0.025, 0.008, 0.009}
	job.Trades = []xva.Trade{randomSwap(smile.NewDraw(1702, 0), 0, "", "", false)}
	if err := rebuild(&job, quotes); err != nil {
		t.Fatal(err)
	}
	bumps, config := xva.QuoteBumps([]string{"2y", "6y", "1x4", "3x2"}, quotes, rebuild), mc.Config{Paths: 1 << 12}
	settings := xva.RiskSettings{Quotes: bumps, Select: func(x xva.Input) bool { return x.Kind == xva.MarketQuote }}
	rows := testkit.Must(xva.ComputeRisk(t.Context(), job, config, settings)).Sensitivities
	for i, want := range testkit.Must(xva.Sensitivities(t.Context(), job, config, bumps...)) {
		testkit.Near(t, bumps[i].Name, rows[i].CVA.Value, want.CVA.Value, 0.005*math.Abs(want.CVA.Value)+1e-6)
		if rows[i].Method != xva.Adjoint {
			t.Errorf("%s is %s: %s", bumps[i].Name, rows[i].Method, rows[i].Reason)
		}
	}
}
