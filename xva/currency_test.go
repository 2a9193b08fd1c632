package xva_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
)

// The factors of the world of these tests.
const (
	eurRates = iota
	usdRates
	gbpRates
	usdPrice
	gbpPrice
	stockPrice // in dollars
	factorCount
)

var (
	worldFactors = [factorCount]xva.Factor{
		xva.RatesOf("EUR"), xva.RatesOf("USD"), xva.RatesOf("GBP"), xva.PriceOf("USD"), xva.PriceOf("GBP"), xva.PriceOf("stock"),
	}
	worldCorrelations = [factorCount][factorCount]float64{
		{}, {0.5}, {0.4, 0.3}, {-0.3, 0.4, 0.1}, {0.1, 0.2, -0.35, 0.4}, {0.1, 0.35, 0, -0.3, -0.1},
	}
	eurCurve, usdCurve, gbpCurve, termCurve = market.FlatRate(0.02), market.FlatRate(0.04), market.FlatRate(0.03), market.FlatRate(0.045)
	reversions                              = [...]float64{0.08, -0.02, 0}
)

// worldVol returns a factor's at a time. They jump at whole years.
func worldVol(factor int, t float64) float64 {
	early, late := [...]float64{0.006, 0.007, 0.005, 0.12, 0.08, 0.15}, [...]float64{0.01, 0.004, 0.005, 0.07, 0.08, 0.15}
	vol := late[factor]
	if t < 2 {
		vol = early[factor]
	}
	if factor == usdRates {
		vol *= math.Exp(-reversions[usdRates] * t)
	}
	return vol
}

func worldJob(dates mc.TimeGrid, claims ...claim.Claim) xva.Job {
	times := []float64{2, 3}
	job := xva.Job{
		Currency: "EUR", Discount: eurCurve, Rates: sde.PiecewiseHullWhite{Reversion: 0.08, Times: times, Vols: []float64{0.006, 0.01}},
		Currencies: []xva.Currency{
			{
				Name: "USD", Spot: 0.9, Discount: usdCurve, FX: sde.PiecewiseBlack{Times: times, Vols: []float64{0.12, 0.07}},
				Rates: sde.LGM{Reversion: -0.02, Times: times, Alphas: []float64{0.007, 0.004}},
			},
			{Name: "GBP", Spot: 1.2, Discount: gbpCurve, FX: sde.Black{Vol: 0.08}, Rates: sde.HullWhite{Vol: 0.005}},
		},
		Assets: []xva.Asset{
			{Name: "stock", Currency: "USD", Forward: market.FlatForward{Spot: 1, Rate: 0.04}, Process: sde.Black{Vol: 0.15}},
		},
		Indexes:      []xva.Index{{Name: "term", Currency: "USD", Curve: termCurve}},
		Trades:       []xva.Trade{xva.Claims(claims)},
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		Dates:        dates,
	}
	for i := range factorCount {
		for j := range i {
			pair := xva.Correlation{A: worldFactors[i], B: worldFactors[j], Value: worldCorrelations[i][j]}
			job.Correlations = append(job.Correlations, pair)
		}
	}
	return job
}

// A loading is how the log of a price moves with each factor's Brownian motion, in units of its volatility.
type loading func(t float64) [factorCount]float64

// duration is by how much a bond falls when its short rate rises by 1.
func duration(rates int, years float64) float64 {
	if a := reversions[rates]; a != 0 {
		return -math.Expm1(-a*years) / a
	}
	return years
}

func covariance(a, b loading, from, to float64) (sum float64) {
	rate := func(t float64) (rate float64) {
		for i, x := range a(t) {
			for j, y := range b(t) {
				correlation := worldCorrelations[max(i, j)][min(i, j)]
				if i == j {
					correlation = 1
				}
				rate += x * worldVol(i, t) * y * worldVol(j, t) * correlation
			}
		}
		return rate
	}
	jump := min(max(2, from), to)
	return quad.Fixed(rate, from, jump, 16, nil, 0) + quad.Fixed(rate, jump, to, 16, nil, 0)
}

// lognormal returns Black's value of an option on a price with a variance.
func lognormal(forward, strike, variance float64, put bool) float64 {
	return testkit.Must(market.Option{Strike: strike, Expiry: 1, Put: put}.Black(forward, math.Sqrt(variance)))
}

// exposedFor fails unless a job that is never negative is worth a price today, and has it as its EPE up to a time.
func exposedFor(t *testing.T, what string, job xva.Job, price, until float64, paths int) {
	t.Helper()
	r := compute(t, job, paths)
	testkit.Relative(t, what+", today", r.Value.Value, price, 2e-4)
	for _, e := range r.Profile {
		if e.Time <= until {
			testkit.Near(t, fmt.Sprint(what, " at ", e.Time), e.EPE.Value, price, 4.5*e.EPE.StdErr+2e-4*price)
		}
	}
}

func TestEveryBondAndAssetIsAMartingale(t *testing.T) {
	testkit.Slow(t)
	for _, c := range []struct {
		claim claim.Claim
		price float64
	}{
		{claim.Cash{Time: 35, Amount: 1}, eurCurve.Discount(35)},
		{claim.Cash{Time: 35, Amount: 1, Currency: "USD"}, 0.9 * usdCurve.Discount(35)},
		{claim.Cash{Time: 35, Amount: 1, Currency: "GBP"}, 1.2 * gbpCurve.Discount(35)},
		{claim.Delivery{Time: 35, Quantity: 1, Asset: "stock"}, 0.9},
	} {
		job := worldJob(mc.Grid(30, 1), c.claim)
		exposedFor(t, fmt.Sprint("one step of ", c.claim), job, c.price, 30, 1<<18)
		job.Dates.MaxStep = 1.0 / 365
		exposedFor(t, fmt.Sprint("daily steps of ", c.claim), job, c.price, 30, testkit.Size(1<<9, 1<<16))
	}
}

func TestOptionsOnCurrenciesAndForeignStocks(t *testing.T) {
	const expiry = 12
	b := func(rates int, t float64) float64 { return duration(rates, expiry-t) }
	for _, c := range []struct {
		option            claim.European
		discount, forward float64
		moves             loading
	}{
		{
			claim.European{Asset: "USD", Strike: 0.75}, eurCurve.Discount(expiry), 0.9 * math.Exp(-0.02*expiry),
			func(t float64) [factorCount]float64 { return [...]float64{b(eurRates, t), -b(usdRates, t), 0, 1, 0, 0} },
		}, {
			claim.European{Asset: "GBP", Currency: "USD", Strike: 1.5, Put: true}, 0.9 * usdCurve.Discount(expiry), math.Exp(0.01*expiry) / 0.75,
			func(t float64) [factorCount]float64 {
				return [...]float64{0, b(usdRates, t), -b(gbpRates, t), -1, 1, 0}
			},
		}, {
			claim.European{Asset: "stock", Strike: 1.8}, 0.9 * usdCurve.Discount(expiry), math.Exp(0.04 * expiry),
			func(t float64) [factorCount]float64 { return [...]float64{0, b(usdRates, t), 0, 0, 0, 1} },
		},
	} {
		c.option.Expiry, c.option.Quantity = expiry, 1
		price := c.discount * lognormal(c.forward, c.option.Strike, covariance(c.moves, c.moves, 0, expiry), c.option.Put)
		// On its expiry the option is its payoff, so one step there tests the joint law.
		for _, dates := range []int{1, 5} {
			exposedFor(t, fmt.Sprint(c.option), worldJob(mc.Grid(expiry, dates), c.option), price, expiry, 1<<18)
		}
	}
}

// growthOf is the loading of a dollar index's growth over a period.
func growthOf(start, end float64) loading {
	return func(t float64) (moves [factorCount]float64) {
		moves[usdRates] = duration(usdRates, end-t) - duration(usdRates, max(start-t, 0))
		return moves
	}
}

func TestCouponsAndCapletsWithLags(t *testing.T) {
	const start, end = 7.3, 8.3
	for _, c := range []claim.Coupon{
		{}, {FixingLag: 0.5}, {PaymentLag: 3}, {PaymentLag: -1}, {Overnight: true}, {Overnight: true, PaymentLag: 2},
	} {
		c.Start, c.End, c.Notional, c.Index, c.Currency = start, end, 1, "term", "USD"
		known := c.FixedAt()
		if c.Overnight {
			known = end
		}
		// The growth is a martingale under the measure of the period's end. That of the payment gives it a drift.
		growth, delay := growthOf(start, end), growthOf(end, c.PaidAt())
		drift := covariance(growth, delay, 0, min(known, start)) + covariance(growth, delay, min(known, start), known)
		mean := math.Exp(0.045*(end-start) - drift)
		discount, dates := 0.9*usdCurve.Discount(c.PaidAt()), mc.TimeGrid{Dates: []float64{3, 7, 7.25, 7.8, 9}}
		withNotional := worldJob(dates, c, claim.Cash{Time: c.PaidAt(), Amount: 1, Currency: "USD", Settled: true})
		exposedFor(t, fmt.Sprintf("%+v", c), withNotional, discount*mean, c.PaidAt(), 1<<15)
		testkit.Relative(t, "the coupon alone", compute(t, worldJob(dates, c), 64).Value.Value, discount*(mean-1), 1e-6)
		if c.Overnight {
			continue
		}
		for _, floor := range []bool{false, true} {
			price := discount * lognormal(mean, 1.05, covariance(growth, growth, 0, known), floor)
			caplet := claim.Caplet{Coupon: c, StrikeInterest: 0.05, Floor: floor}
			exposedFor(t, fmt.Sprintf("%+v", caplet), worldJob(dates, caplet), price, c.PaidAt(), 1<<15)
		}
	}
}

func TestForeignSwaptionOfOnePeriodIsACaplet(t *testing.T) {
	growth := growthOf(5, 6)
	price := 0.9 * usdCurve.Discount(6) * lognormal(math.Exp(0.045), 1.05, covariance(growth, growth, 0, 5), false)
	into := []claim.Claim{
		claim.Coupon{Start: 5, End: 6, Notional: 1, Index: "term", Currency: "USD"},
		claim.Cash{Time: 6, Amount: -0.05, Currency: "USD", Settled: true},
	}
	right := claim.Right{Exercises: []claim.Exercise{{Time: 5, Into: into}}, Settlement: claim.Physical}
	exposedFor(t, "swaption", worldJob(mc.Grid(5.6, 4), right), price, 6, 1<<16)
}

func TestMarginedForeignBond(t *testing.T) {
	job := worldJob(mc.Grid(9, 3), claim.Cash{Time: 10, Amount: 1, Currency: "USD"})
	job.Collateral = margined
	moves := func(t float64) [factorCount]float64 { return [...]float64{0, -duration(usdRates, 10-t), 0, 1, 0, 0} }
	for _, e := range compute(t, job, 1<<17).Profile {
		variance := covariance(moves, moves, e.Time, e.Time+margined.MarginPeriod)
		agree(t, "EPE", e.EPE, 0.9*usdCurve.Discount(10)*lognormal(1, 1, variance, false))
	}
}

// crossCurrency receives a dollar index and pays fixed euros, for six years.
func crossCurrency() (claims []claim.Claim) {
	for at := 1.1; at < 7; at++ {
		claims = append(claims,
			claim.Coupon{Start: at - 1, End: at, Notional: 100, Index: "term", Currency: "USD", FixingLag: 0.01},
			claim.Cash{Time: at, Amount: -2, Settled: true})
	}
	return append(claims, claim.Cash{Time: 6.1, Amount: 100, Currency: "USD"}, claim.Cash{Time: 6.1, Amount: -90})
}

func TestForeignClaimsAgreeWithTheirRegressedFlows(t *testing.T) {
	option := claim.European{Asset: "USD", Strike: 0.85, Expiry: 4, Quantity: -50}
	for _, collateral := range []xva.Collateral{{}, margined}[:testkit.Size(1, 2)] {
		job := worldJob(mc.Grid(6, testkit.Size(3, 8)), append(crossCurrency(), option)...)
		job.Assets, job.Currencies, job.Collateral = nil, job.Currencies[:1], collateral
		job.Correlations = []xva.Correlation{{A: xva.RatesOf("USD"), B: xva.PriceOf("USD"), Value: 0.4}}
		exact := compute(t, job, 1<<15)
		job.Regression.Always = true
		within(t, "CVA", compute(t, job, 1<<14).CVA, exact.CVA.Value, exact.CVA.StdErr, 0.03)
	}
}

func TestFundingAndCollateralCurves(t *testing.T) {
	job := worldJob(mc.TimeGrid{}, claim.Cash{Time: 10, Amount: 1, Currency: "GBP"})
	job.FundingCurves.Borrow = eurCurve + 0.01
	// ∫ spread·survival·value
	want := 0.01 * -math.Expm1(-0.02*10) / 0.02 * 1.2 * gbpCurve.Discount(10)
	within(t, "FCA", compute(t, job, 1<<15).FCA, want, 0, 0.001)
	job.Collateral = xva.Collateral{Theirs: &xva.Terms{}, Rate: eurCurve + 0.01}
	within(t, "ColVA", compute(t, job, 1<<15).ColVA, want, 0, 0.001)
}

func TestCurrenciesGiveTheSameBits(t *testing.T) {
	job := worldJob(mc.Grid(6, 8), crossCurrency()...)
	job.Collateral = margined
	testkit.SameBits(t, func(workers int) []xva.Adjustments {
		return []xva.Adjustments{testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 1000, Workers: workers})).Adjustments}
	})
}

func TestBadCurrenciesAreNamed(t *testing.T) {
	for cause, change := range map[string]func(*xva.Job){
		"Currencies[0].Spot": func(j *xva.Job) { j.Currencies[0].Spot = 0 },
		"Currencies[1].Name": func(j *xva.Job) { j.Currencies[1].Name = "USD" },
		"Assets[0].Currency": func(j *xva.Job) { j.Assets[0].Currency = "JPY" },
		"Indexes[0].Curve":   func(j *xva.Job) { j.Indexes[0].Curve = nil },
		`"term"`:             func(j *xva.Job) { j.Indexes = nil },
		`"JPY"`:              func(j *xva.Job) { j.Trades = []xva.Trade{xva.Claims{claim.Cash{Time: 1, Amount: 1, Currency: "JPY"}}} },
		"Correlation": func(j *xva.Job) {
			for i := range j.Correlations {
				j.Correlations[i].Value = -0.9
			}
		},
		`PriceOf("JPY")`:     func(j *xva.Job) { j.Correlations[0].A = xva.PriceOf("JPY") },
		"another factor":     func(j *xva.Job) { j.Correlations[0].A = j.Correlations[0].B },
		"the same as before": func(j *xva.Job) { j.Correlations[1].A, j.Correlations[1].B = j.Correlations[0].B, j.Correlations[0].A },
		// An empty currency is the job's own, as for the cash beside it, and not the index's.
		`that of the index "term"`: func(j *xva.Job) { j.Trades = []xva.Trade{xva.Claims{claim.Coupon{Start: 1, End: 2, Index: "term"}}} },
	} {
		job := worldJob(mc.Grid(6, 2), crossCurrency()...)
		change(&job)
		_, err := xva.Compute(t.Context(), job, mc.Config{Paths: 64})
		testkit.Invalid(t, err, cause)
	}
}

// inEuros is the world's job with its euros alone.
func inEuros(dates mc.TimeGrid, claims ...claim.Claim) xva.Job {
	job := worldJob(dates, claims...)
	job.Assets, job.Currencies, job.Indexes, job.Correlations = nil, nil, nil, nil
	return job
}

func TestOvernightAgainstATermRate(t *testing.T) {
	pair := []claim.Claim{claim.Coupon{Start: 2, End: 3, Notional: 1, Overnight: true}, claim.Coupon{Start: 2, End: 3, Notional: -1}}
	moves := func(t float64) [factorCount]float64 { return [factorCount]float64{eurRates: duration(eurRates, 3-t)} }
	exposure := func(t float64) float64 {
		return eurCurve.Discount(2) * lognormal(1, 1, covariance(moves, moves, 2, t), false)
	}
	for _, dates := range [][]float64{{2, 2.75}, {1.75, 2.75}, {2.75}} {
		agree(t, fmt.Sprint(dates), compute(t, inEuros(mc.TimeGrid{Dates: dates}, pair...), 1<<17).Profile[len(dates)].EPE, exposure(2.75))
	}
	cva := quad.Fixed(func(t float64) float64 { return 0.6 * 0.02 * math.Exp(-0.02*t) * exposure(t) }, 2, 3, 50, nil, 0)
	within(t, "CVA", compute(t, inEuros(mc.TimeGrid{}, pair...), 1<<16).CVA, cva, 0, 0.005)
}

func TestFlowsThatStayOwedKeepTheirRisk(t *testing.T) {
	const open, paid = 3, 3 + 6.0/365
	dates := mc.TimeGrid{Dates: []float64{open}}
	job := inEuros(dates, claim.Coupon{Start: paid, End: paid + 0.5, Notional: 1, PaymentLag: -0.5})
	job.Collateral = margined
	moves := func(float64) [factorCount]float64 { return [factorCount]float64{eurRates: duration(eurRates, 0.5)} }
	want := eurCurve.Discount(paid) * math.Exp(0.01) * lognormal(1, 1, covariance(moves, moves, open, paid), false)
	within(t, "a fixing in arrears", compute(t, job, 1<<16).Profile[1].EPE, want, 0, 0.01)

	job = worldJob(dates, claim.European{Asset: "stock", Strike: 1e-6, Expiry: paid, Quantity: 1})
	job.Collateral = margined
	call := compute(t, job, 1<<16).Profile[1].EPE
	job.Trades = []xva.Trade{xva.Claims{claim.Delivery{Asset: "stock", Time: paid, Quantity: 1}}}
	within(t, "a payoff in dollars", call, compute(t, job, 1<<16).Profile[1].EPE.Value, 0, 0)
}
