package xva_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

var (
	hullWhite = sde.HullWhite{Reversion: 0.08, Vol: 0.012}
	upward    = testkit.Must(market.NewDiscountCurve([]float64{1, 3, 10}, []float64{0.98, 0.925, 0.69}))
)

func ratesJob(trades ...xva.Trade) xva.Job {
	job := newJob(black, trades...)
	job.Assets, job.Discount, job.Rates, job.Dates = nil, upward, hullWhite, mc.Grid(6, 6)
	return job
}

// jamshidian prices a payer swaption into annual coupons, as puts on bonds.
func jamshidian(expiry, maturity, fixed float64) (price float64) {
	a, sigma := hullWhite.Reversion, hullWhite.Vol
	deviation := func(t float64) float64 {
		return sigma * math.Sqrt(-math.Expm1(-2*a*expiry)/(2*a)) * -math.Expm1(-a*(t-expiry)) / a
	}
	each := func(z float64, f func(t, coupon, strike float64)) {
		for t, coupon := maturity, 1+fixed; t > expiry; t, coupon = t-1, fixed {
			f(t, coupon, upward.Discount(t)/upward.Discount(expiry)*math.Exp(deviation(t)*(z-deviation(t)/2)))
		}
	}
	each(testkit.Must(solve.Root(func(z float64) (sum float64) {
		each(z, func(_, coupon, strike float64) { sum += coupon * strike })
		return sum - 1
	}, 0, 1, -50, 50)), func(t, coupon, strike float64) {
		put := market.Option{Strike: strike, Expiry: 1, Put: true}
		price += coupon * upward.Discount(expiry) * testkit.Must(put.Black(upward.Discount(t)/upward.Discount(expiry), deviation(t)))
	})
	return price
}

func TestSwapExposureIsJamshidiansSwaption(t *testing.T) {
	job := ratesJob(trade.Swap{Notional: 1, FixedRate: 0.035, Maturity: 6})
	for _, job.Regression.Always = range []bool{false, true} {
		profile := compute(t, job, 1<<18).Profile
		for _, e := range profile[1:6] {
			agree(t, fmt.Sprint("exposure at ", e.Time), e.EPE, jamshidian(e.Time, 6, 0.035))
		}
		agree(t, "exposure at maturity", profile[6].EPE, 0)
	}
}

func TestSwapBetweenResetsKeepsItsFixings(t *testing.T) {
	fixing := 0.05
	job := ratesJob(trade.Swap{Notional: 1, FixedRate: 0.03, Start: -0.7, Maturity: 4.3, Fixing: &fixing})
	job.Dates = mc.TimeGrid{Dates: []float64{0.2, 0.79, 1.1, 3.9}}
	byFormula := compute(t, job, 1<<18)
	job.Regression.Always = true
	for k, e := range compute(t, job, 1<<18).Profile {
		// Today's value of the coupons after the date.
		reset := 0.5*math.Floor((e.Time+0.2)/0.5) - 0.2
		want := upward.Discount(reset) - upward.Discount(4.3)
		if reset < 0 {
			want = (1+0.05*0.5)*upward.Discount(0.3) - upward.Discount(4.3)
		}
		for pay := 4.3; pay > e.Time; pay-- {
			want -= 0.03 * upward.Discount(pay)
		}
		own := byFormula.Profile[k]
		testkit.Near(t, fmt.Sprint("mean value at ", e.Time), own.EPE.Value-own.ENE.Value, want, 4*(own.EPE.StdErr+own.ENE.StdErr)+1e-12)
		agree(t, fmt.Sprint("regressed at ", e.Time), e.EPE.Plus(own.EPE.Scale(-1)), 0)
	}
	job.Trades[0] = trade.Swap{Notional: 1, Start: -0.7, Maturity: 4.3}
	_, err := xva.Compute(t.Context(), job, mc.Config{})
	testkit.Invalid(t, err, "Fixing")
}

func TestSwaptions(t *testing.T) {
	swap, price := trade.Swap{Notional: 1, FixedRate: 0.04, Start: 2, Maturity: 6}, jamshidian(2, 6, 0.04)
	cash := compute(t, ratesJob(trade.Swaption{Swap: swap}), 1<<18)
	physical := compute(t, ratesJob(trade.Swaption{Swap: swap, Physical: true, Short: true}), 1<<18)
	for k := range 3 {
		agree(t, "cash", cash.Profile[k].EPE, price)
		agree(t, "physical", physical.Profile[k].ENE, price)
	}
	if cash.Profile[3].EPE.Value != 0 || physical.Profile[3].EPE.Value <= 0 {
		t.Errorf("after expiry: %v in cash, %v delivered", cash.Profile[3].EPE, physical.Profile[3].EPE)
	}
}

func TestEquityUnderRandomRates(t *testing.T) {
	const rho, expiry = 0.6, 6.0
	job := ratesJob(trade.Call{Strike: 120, Expiry: expiry, Quantity: 1})
	job.Assets, job.Correlation, job.Dates.MaxStep = newJob(black).Assets, mat.NewSymDense(2, []float64{1, rho, rho, 1}), 0.5
	a, sigma := hullWhite.Reversion, hullWhite.Vol
	b := -math.Expm1(-a*expiry) / a
	variance := 0.0625*expiry + 2*rho*0.25*sigma*(expiry-b)/a + sigma*sigma*(expiry-b-a*b*b/2)/(a*a)
	want := upward.Discount(expiry) * testkit.Must(market.Option{Strike: 120, Expiry: 1}.Black(forwards.Forward(expiry), math.Sqrt(variance)))
	agree(t, "exposure", compute(t, job, 1<<19).Profile[3].EPE, want)
}

func TestTwoCorrelatedAssetsGiveMargrabe(t *testing.T) {
	job := newJob(black, trade.Forward{Expiry: 2, Quantity: 1}, trade.FXForward{Currency: "EUR", Foreign: -90, Expiry: 2})
	// With ξ = 0 this Heston model is Black's at 20%, on two factors and shorter steps.
	flat, euro := skewed, market.FlatForward{Spot: 1.1, Rate: 0.03, Dividend: 0.02}
	flat.V0, flat.Theta, flat.Xi, flat.Kappa = 0.04, 0.04, 0, 0
	job.Assets = append(job.Assets, xva.Asset{Name: "EUR", Forward: euro, Process: flat})
	for _, rho := range []float64{-0.5, 0.7, 1} {
		job.Correlation = mat.NewSymDense(2, []float64{1, rho, rho, 1})
		option := market.Option{Strike: 90 * euro.Forward(2), Expiry: 1}
		want := rate.Discount(2) * testkit.Must(option.Black(forwards.Forward(2), math.Sqrt(0.0625+0.04-0.1*rho)))
		agree(t, fmt.Sprint("ρ = ", rho), compute(t, job, 1<<18).Profile[4].EPE, want)
	}
	job.Assets = append(job.Assets, xva.Asset{Name: "third", Forward: euro, Process: black})
	job.Correlation = mat.NewSymDense(3, []float64{1, 0.9, -0.9, 0.9, 1, 0.9, -0.9, 0.9, 1})
	_, err := xva.Compute(t.Context(), job, mc.Config{})
	testkit.Invalid(t, err, "eigenvalue")
}

func TestAsianIsExposedForItsPrice(t *testing.T) {
	fixings := append([]float64{0}, mc.Grid(2, 12).Dates...)
	asianCall := mc.Asian{Forward: forwards.Forward, Strikes: []float64{100}}
	sobol := mc.Config{Sampling: mc.Sobol, Paths: 1 << 18}
	price := testkit.Must(mc.Run(t.Context(), black, mc.TimeGrid{Dates: fixings}, asianCall, sobol))[0].Value * rate.Discount(2)
	job := newJob(black, trade.Asian{Strike: 100, Quantity: 1, Fixings: fixings})
	job.PFE = []float64{0.9}
	r := compute(t, job, 1<<18)
	for _, e := range r.Profile {
		agree(t, fmt.Sprint("exposure at ", e.Time), e.EPE, price)
	}
	// One fixing before the end the value is nearly the payoff, if the state is right.
	testkit.Relative(t, "PFE", r.Profile[7].PFE[0].Value, r.Profile[8].PFE[0].Value, 0.01)
}

func TestBermudanExposureEndsAtExercise(t *testing.T) {
	const price = 4.47781 // the first row of bermudan_put.csv
	for _, quantity := range []float64{1, -1} {
		job := newJob(sde.Black{Vol: 0.2}, trade.Bermudan{Strike: 40, Put: true, Quantity: quantity, Dates: mc.Grid(1, 50).Dates})
		job.Assets[0].Forward = market.FlatForward{Spot: 36, Rate: 0.06}
		job.Discount = market.FlatRate(0.06)
		job.Dates = mc.TimeGrid{Dates: []float64{0.01, 0.31, 0.7, 1}}
		r, before := compute(t, job, 1<<17), math.Inf(1)
		testkit.Near(t, "value", r.Value.Value, quantity*price, 0.003*price+4*r.Value.StdErr)
		for _, e := range r.Profile[1:] {
			if left := e.EPE.Value + e.ENE.Value; !(left > 0 && left < 0.8*before) || min(e.EPE.Value, e.ENE.Value) != 0 {
				t.Errorf("at %v the exposure is %v and %v", e.Time, e.EPE, e.ENE)
			}
			before = e.EPE.Value + e.ENE.Value
		}
	}
	job := newJob(black, trade.Bermudan{Strike: 100, Quantity: 1, Dates: mc.Grid(2, 8).Dates})
	job.Assets[0].Forward = market.FlatForward{Spot: 100, Rate: 0.03}
	held := compute(t, job, 1<<14).CVA.Value
	job.Trades[0] = trade.Call{Strike: 100, Expiry: 2, Quantity: 1}
	testkit.Relative(t, "a call with no dividend", held, compute(t, job, 1<<14).CVA.Value, 1e-6)
	job.Regression.Always = true
	european := compute(t, job, 1<<14).CVA.Value
	job.Trades[0] = trade.Bermudan{Strike: 100, Quantity: 1, Dates: mc.Grid(2, 8).Dates}
	testkit.Relative(t, "the same, regressed", compute(t, job, 1<<14).CVA.Value, european, 1e-12)
}

func TestSwaptionUnderNegativeReversion(t *testing.T) {
	job := ratesJob(trade.Swaption{Swap: trade.Swap{Notional: 1e4, FixedRate: 0.02, Start: 5, Maturity: 10}})
	job.Discount, job.Rates = market.FlatRate(0.02), sde.HullWhite{Reversion: -0.02, Vol: 0.01}
	testkit.Near(t, "value", compute(t, job, 64).Value.Value, 432.90, 0.005)
}
