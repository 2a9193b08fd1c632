package xva_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/trade"
)

// simulatedDates returns the number of dates on which a job's paths are read.
func simulatedDates(t *testing.T, job xva.Job) (dates int) {
	job.Assets = append(job.Assets, xva.Asset{Name: "spy", Forward: forwards, Process: spy{&dates}})
	compute(t, job, 64)
	return dates
}

type spy struct{ dates *int }

func (s spy) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	*s.dates = len(grid.Dates)
	return black.Discretize(grid)
}

// scattered returns calls and puts whose expiries all differ.
func scattered(count int, horizon float64) (options []xva.Trade) {
	random := rand.New(rand.NewPCG(uint64(count), 1))
	for i := range count {
		call := trade.Call{Strike: 80 + 45*random.Float64(), Expiry: horizon * random.Float64(), Quantity: random.NormFloat64() + 0.3}
		if i%2 == 0 {
			options = append(options, call)
		} else {
			options = append(options, trade.Put(call))
		}
	}
	return options
}

func TestTradeDatesAreNotSimulated(t *testing.T) {
	swaps := swapBook(500, 7919, hullWhite, 0.03)
	for i := range 100 {
		start := 0.1 + float64(i)/7
		swaps.Trades = append(swaps.Trades, trade.Swaption{Swap: trade.Swap{Notional: 1e6, FixedRate: 0.03, Start: start, Maturity: start + 5}})
	}
	testkit.Near(t, "swaps and swaptions", float64(simulatedDates(t, swaps)), 121, 0)
	swaps.Trades, swaps.Collateral = swaps.Trades[:500], margined
	testkit.Near(t, "margined swaps", float64(simulatedDates(t, swaps)), 2*121, 0)

	options := newJob(cev.Model{Forward: 100, Sigma: 2.5, Beta: 0.5}, scattered(5000, 2.5)...)
	testkit.Near(t, "options", float64(simulatedDates(t, options)), 9, 0)
	options.Collateral = margined
	if dates := simulatedDates(t, options); dates > (2+11)*9 {
		t.Errorf("a margin period has %v dates", float64(dates)/9)
	}
}

// byFormula hides a product's claims, and leaves it its flows, its value and its state.
type (
	callByFormula struct{ trade.Call }
	putByFormula  struct{ trade.Put }
	swapByFormula struct{ trade.Swap }
)

func byFormula(job xva.Job) xva.Job {
	trades := job.Trades
	job.Trades = nil
	for _, t := range trades {
		switch product := t.(type) {
		case trade.Call:
			t = callByFormula{product}
		case trade.Put:
			t = putByFormula{product}
		case trade.Swap:
			t = swapByFormula{product}
		}
		job.Trades = append(job.Trades, t)
	}
	return job
}

func TestManyExpiriesMatchBlacksFormula(t *testing.T) {
	for _, collateral := range []xva.Collateral{{}, margined} {
		job := newJob(black, scattered(testkit.Size(250, 600), 2.2)...)
		job.Collateral = collateral
		change := testkit.Must(xva.Compare(t.Context(), job, byFormula(job), mc.Config{Paths: 1 << 11}))
		want := compute(t, job, 1<<11)
		testkit.Near(t, "value", change.Value.Value, 0, 1e-6*want.Value.Value)
		testkit.Near(t, "CVA", change.CVA.Value, 0, 1e-3*want.CVA.Value)
	}
}

func TestManyExpiriesMatchHestonsPrices(t *testing.T) {
	job := newJob(skewed, scattered(400, 2)...)
	var want, gross float64
	for _, option := range job.Trades {
		terms := testkit.Must(option.(xva.Product).Claims())[0].(claim.European)
		o := market.Option{Strike: terms.Strike, Expiry: terms.Expiry, Put: terms.Put}
		value := terms.Quantity * rate.Discount(o.Expiry) * testkit.Must(skewed.Price(forwards.Forward(o.Expiry), o))
		want, gross = want+value, gross+math.Abs(value)
	}
	testkit.Near(t, "value", compute(t, job, 64).Value.Value, want, 5e-5*gross)
}

func TestManyOptionsOnOneDate(t *testing.T) {
	job := newJob(black)
	for i := range 40 {
		job.Trades = append(job.Trades, trade.Call{Strike: 70 + 1.5*float64(i), Expiry: 2, Quantity: float64(i%3) - 0.8})
	}
	change := testkit.Must(xva.Compare(t.Context(), job, byFormula(job), mc.Config{Paths: 1 << 11}))
	testkit.Near(t, "CVA", change.CVA.Value, 0, 1e-6*compute(t, job, 1<<11).CVA.Value)
}

// Where swaps offset each other but for the days on which they fix, the noise of the rate between
// two dates is most of the exposure. The truth simulates every fixing.
func TestFixingsBetweenDatesKeepTheirNoise(t *testing.T) {
	fixing := 0.03
	for _, pairs := range []int{1, testkit.Size(8, 30)} {
		for _, collateral := range []xva.Collateral{{}, {Theirs: &xva.Terms{}, Ours: &xva.Terms{}, MarginPeriod: 0.1}} {
			job := ratesJob()
			job.Dates, job.Collateral = mc.Grid(2.8, 4), collateral
			for i := range 2 * pairs {
				maturity := 3 + 0.4*float64(i)/float64(2*pairs)
				notional := float64(100 - 200*(i%2))
				job.Trades = append(job.Trades, trade.Swap{
					Notional:    notional,
					FixedRate:   0.03,
					Start:       -1,
					Maturity:    maturity,
					FixedPeriod: 0.5,
					Fixing:      &fixing,
				})
			}
			want := compute(t, byFormula(job), 1<<15).CVA
			within(t, fmt.Sprint(pairs, " pairs"), compute(t, job, 1<<17).CVA, want.Value, want.StdErr, 0.01)
		}
	}
}

func TestSwapThatResetsTodayTakesItsFixing(t *testing.T) {
	fixing := 0.05
	job := ratesJob(trade.Swap{Notional: 1e4, FixedRate: 0.02, Start: -1, Maturity: 9, Fixing: &fixing})
	job.Discount = market.FlatRate(0.02)
	for _, job.Rates = range []xva.RateModel{hullWhite, hiddenRates{hullWhite}} {
		testkit.Near(t, "value", compute(t, job, 64).Value.Value, 164.43, 0.005)
	}
}

// The same claims are valued on lattices, by regression where the models are hidden, and as flows.
func TestClaimsAgreeByEveryRoute(t *testing.T) {
	swap := func(start float64) []claim.Claim {
		return testkit.Must(trade.Swap{Notional: 100, FixedRate: 0.035, Start: start, Maturity: 6}.Claims())
	}
	stock := []claim.Claim{claim.Delivery{Time: 1.9, Quantity: 1}, claim.Cash{Time: 1.7, Amount: -104}}
	for name, job := range map[string]xva.Job{
		"a swap":          ratesJob(xva.Claims(swap(0.3))),
		"a cash swaption": ratesJob(xva.Claims{claim.Right{Exercises: []claim.Exercise{{Time: 2, Into: swap(2)}}}}),
		"a delivered one": ratesJob(xva.Claims{
			claim.Right{Exercises: []claim.Exercise{{Time: 2, Into: swap(2)}}, Settlement: claim.Physical},
		}),
		"a collar": newJob(black, xva.Claims{
			claim.European{Strike: 90, Expiry: 2, Quantity: 1, Put: true},
			claim.European{Strike: 120, Expiry: 1.1, Quantity: -1},
		}),
		"a call, delivered": newJob(black,
			xva.Claims{claim.Right{Exercises: []claim.Exercise{{Time: 0.6, Into: stock}}, Settlement: claim.Physical}}),
	} {
		config := mc.Config{Paths: 1 << 14}
		cva := compute(t, job, config.Paths).CVA.Value
		for routeName, change := range map[string]func(*xva.Job){
			"hidden": hideProcesses,
			"always": func(j *xva.Job) { j.Regression.Always = true },
			"flows":  func(j *xva.Job) { j.Trades = []xva.Trade{withState{j.Trades[0]}} },
		} {
			other := job
			other.Assets = append([]xva.Asset{}, job.Assets...)
			change(&other)
			difference := testkit.Must(xva.Compare(t.Context(), other, job, config))
			testkit.Near(t, name+", "+routeName+": value", difference.Value.Value, 0, 4*difference.Value.StdErr+1e-9)
			if routeName != "flows" { // whose state does not know what was exercised or fixed
				testkit.Near(t, name+", "+routeName, difference.CVA.Value, 0, 0.005*cva+4*difference.CVA.StdErr)
			}
		}
	}
}

// withState may look back.
type withState struct{ xva.Trade }

func (withState) State(*xva.Market, float64) []xva.Observable { return nil }

func TestBadClaimsAreNamed(t *testing.T) {
	right := func(exercises ...claim.Exercise) claim.Right { return claim.Right{Exercises: exercises} }
	for cause, c := range map[string]claim.Claim{
		"Claims[1]: the claim is a <nil>":           nil,
		"a *claim.Cash":                             &claim.Cash{},
		"claim: Amount":                             claim.Cash{Amount: math.NaN()},
		"claim: Time":                               claim.Delivery{Time: -1},
		"End − Start":                               claim.Coupon{Start: 1, End: 1},
		"claim: Strike":                             claim.European{Expiry: 1},
		`the asset is "Y"`:                          claim.European{Asset: "Y", Strike: 1, Expiry: 1},
		"the number of Exercises":                   right(),
		"Exercises[1] is 1; it must be above":       right(claim.Exercise{Time: 2}, claim.Exercise{Time: 1}),
		"Into[0]: claim: the claim is a claim.Euro": right(claim.Exercise{Into: []claim.Claim{claim.European{}}}),
		"no earlier than the exercise":              right(claim.Exercise{Time: 2, Into: []claim.Claim{claim.Cash{Time: 1}}}),
		"claim: Settlement":                         claim.Right{Settlement: 7},
	} {
		_, err := xva.Compute(t.Context(), newJob(black, forward, xva.Claims{claim.Cash{}, c}), mc.Config{})
		testkit.Invalid(t, err, cause)
		var bad *xva.TradeError
		if !errors.As(err, &bad) || bad.Index != 1 {
			t.Errorf("%v does not blame the trade", err)
		}
	}
	job := ratesJob(trade.Swap{Notional: 1, Maturity: 1})
	job.Rates = sde.HullWhite{Reversion: 200}
	_, err := xva.Compute(t.Context(), job, mc.Config{})
	testkit.Invalid(t, err, "xva: Rates: sde: Reversion")
}

// A long option's discounted value is a martingale, so its exposure is its price on every date.
func TestOptionsAtTheEdgesOfTheirModels(t *testing.T) {
	for _, process := range []mc.Process{
		sde.Black{}, sde.Black{Vol: 1e-4}, sde.Black{Vol: 1.5},
		cev.Model{Forward: 1, Sigma: 1.2, Beta: 0.05}, cev.Model{Forward: 1, Sigma: 0.3, Beta: 1},
		heston.Model{}, heston.Model{V0: 0.04}, heston.Model{Kappa: 2, Theta: 0.09, Xi: 0.5, Rho: -1},
		heston.Model{V0: 0.09, Kappa: 3, Xi: 0.5, Rho: 1}, heston.Model{V0: 0.04, Kappa: 60, Theta: 0.04, Xi: 5, Rho: -0.7},
		heston.Model{V0: 1e-4, Kappa: 0.1, Theta: 1e-4, Xi: 1},
	} {
		for _, strike := range []float64{80, 104.08} {
			job := newJob(process, trade.Put{Strike: strike, Expiry: 2, Quantity: 1})
			job.Dates = mc.Grid(2, 4).WithMaxStep(0.01)
			r := compute(t, job, 1<<13)
			for _, e := range r.Profile[1:] {
				what := fmt.Sprintf("%+v at %v, strike %v", process, e.Time, strike)
				testkit.Near(t, what, e.EPE.Value, r.Value.Value, 4*(e.EPE.StdErr+r.Value.StdErr)+0.003*r.Value.Value+1e-4)
			}
		}
	}
}
