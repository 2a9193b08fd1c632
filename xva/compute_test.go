package xva_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

var (
	forwards = market.FlatForward{Spot: 100, Rate: 0.03, Dividend: 0.01}
	rate     = market.FlatRate(0.03)
	black    = sde.Black{Vol: 0.25}
	skewed   = heston.Model{V0: 0.02, Kappa: 4.4, Theta: 0.064, Xi: 1.34, Rho: -0.69}

	mixedBook = []xva.Trade{
		trade.Call{Strike: 110, Expiry: 1.3, Quantity: 1},
		trade.Put{Strike: 90, Expiry: 2.5, Quantity: -1},
		trade.Forward{Strike: 100, Expiry: 1, Quantity: -0.5},
	}
)

// newJob has eight dates over two years.
func newJob(process mc.Process, trades ...xva.Trade) xva.Job {
	return xva.Job{
		Assets:       []xva.Asset{{Forward: forwards, Process: process}},
		Discount:     rate,
		Trades:       trades,
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.05), Recovery: 0.4},
		Dates:        mc.Grid(2, 8),
	}
}

func compute(t testing.TB, job xva.Job, paths int) *xva.Result {
	t.Helper()
	return testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: paths, Seed: 1}))
}

// agree fails unless an estimate is within four standard errors, or rounding, of want.
func agree(t testing.TB, what string, got mc.Estimate, want float64) {
	t.Helper()
	testkit.Near(t, what, got.Value, want, 4*got.StdErr+1e-9*(1+math.Abs(want)))
}

func TestLongOptionIsExposedForItsPrice(t *testing.T) {
	for _, strike := range []float64{100, 150} {
		price := rate.Discount(1.5) * testkit.Must(skewed.Price(forwards.Forward(1.5), market.Option{Strike: strike, Expiry: 1.5}))
		r := compute(t, newJob(skewed, trade.Call{Strike: strike, Expiry: 1.5, Quantity: 1}), 1<<19)
		agree(t, "value", r.Value, price)
		agree(t, "CVA", r.CVA, 0.6*-math.Expm1(-0.05*1.5)*price)
		agree(t, "exposure at expiry", r.Profile[6].EPE, price)
		agree(t, "exposure after expiry", r.Profile[7].EPE, 0)
	}
}

func TestShortOptionHasNoCVA(t *testing.T) {
	if cva := compute(t, newJob(skewed, trade.Put{Strike: 70, Expiry: 2, Quantity: -1}), 1<<14).CVA; cva.Value != 0 {
		t.Errorf("got %v", cva)
	}
}

func TestForwardExposureIsAnOption(t *testing.T) {
	job := newJob(black, trade.Forward{Strike: 105, Expiry: 3, Quantity: 2})
	call := func(at, excess float64) float64 {
		strike := 105 + excess/2/rate.Discount(3-at)
		return 2 * rate.Discount(3) * testkit.Must(market.Option{Strike: strike, Expiry: at}.Black(forwards.Forward(3), 0.25))
	}
	for _, threshold := range []float64{0, 12, 1e6} {
		job.Collateral.Theirs = &xva.Terms{Threshold: threshold}
		for _, e := range compute(t, job, 1<<18).Profile {
			agree(t, fmt.Sprint("threshold ", threshold, " at ", e.Time), e.EPE, call(e.Time, 0)-call(e.Time, threshold))
		}
	}
}

func TestParityNetsToNothing(t *testing.T) {
	parity := newJob(black,
		trade.Call{Strike: 90, Expiry: 2, Quantity: 1},
		trade.Put{Strike: 90, Expiry: 2, Quantity: -1},
		trade.Forward{Strike: 90, Expiry: 2, Quantity: -1},
	)
	r := compute(t, parity, 1<<12)
	testkit.Near(t, "CVA", r.CVA.Value, 0, 1e-13)
}

func TestCollateralIsAnyFunction(t *testing.T) {
	job := newJob(skewed, mixedBook...)
	bare := compute(t, job, 1<<13).CVA.Value
	job.Collateral.Func = func(held, value []float64) {
		for i, v := range value {
			held[i] = 0.75 * v
		}
	}
	testkit.Relative(t, "CVA with three quarters secured", compute(t, job, 1<<13).CVA.Value, bare/4, 1e-6)
}

func TestRegressionIntervalsCover(t *testing.T) {
	testkit.Long(t)
	job := newJob(black, mixedBook...)
	job.Collateral.Theirs = &xva.Terms{Threshold: 10}
	want := compute(t, job, 1<<22).CVA.Value
	job.Regression.Always = true
	testkit.Covers(t, "CVA", want, func(seed uint64) testkit.Interval {
		return testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 1 << 14, Seed: seed})).CVA
	})
}

func TestVarianceReductionsApply(t *testing.T) {
	job := newJob(skewed, mixedBook...)
	job.Dates.Dates = []float64{0.25, 0.5, 0.75, 1, 1.3, 1.5, 2, 2.5} // Controls need the expiries among them
	want := compute(t, job, 1<<20).CVA
	level := &mc.Controls{Payoff: mc.European{Forward: 1, Strikes: []float64{0}}, Means: []float64{1}}
	for _, config := range []mc.Config{
		{Sampling: mc.Antithetic},
		{Sampling: mc.Sobol},
		{Controls: level},
		{Importance: mc.LeastSquares{}},
		{Romberg: &mc.Romberg{Order: 2}},
	} {
		got := testkit.Must(xva.Compute(t.Context(), job, config)).CVA
		agree(t, fmt.Sprint(config), got.Plus(want.Scale(-1)), 0)
	}
	_, err := xva.Compute(t.Context(), job, mc.Config{Conditioning: true})
	testkit.Invalid(t, err, "Conditioning")
}

func TestCorrectionMendsAPoorFit(t *testing.T) {
	job := newJob(black, trade.Call{Strike: 100, Expiry: 2, Quantity: 1})
	want := compute(t, job, 1<<20).Value.Value * 0.6 * -math.Expm1(-0.1)
	job.Regression = xva.Regression{Always: true, Basis: lsmc.Polynomial{Degree: 1}}
	r := compute(t, job, 1<<18)
	agree(t, "CVA", r.CVA, want)
	if r.FitCorrection.Value > -4*r.FitCorrection.StdErr {
		t.Errorf("a floored line overvalues a call, but the correction is %v", r.FitCorrection)
	}
}

func TestResultIgnoresWorkersAndKernels(t *testing.T) {
	for _, process := range []mc.Process{black, skewed} {
		job := newJob(process, mixedBook...)
		job.Regression.Paths = 3001
		testkit.SameBits(t, func(workers int) []mc.Estimate {
			r := testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 5003, Seed: 7, Workers: workers}))
			return []mc.Estimate{r.CVA, r.Value, r.Profile[3].EPE}
		})
	}
}

func TestBadJobsAreNamed(t *testing.T) {
	for cause, spoil := range map[string]func(*xva.Job){
		"Discount":                    func(j *xva.Job) { j.Discount = nil },
		"discount factor":             func(j *xva.Job) { j.Discount = market.FlatRate(math.NaN()) },
		"forward at time":             func(j *xva.Job) { j.Assets[0].Forward = market.FlatForward{} },
		"Vol":                         func(j *xva.Job) { j.Assets[0].Process = sde.Black{Vol: -1} },
		"Recovery":                    func(j *xva.Job) { j.Counterparty.Recovery = 40 },
		"Curve":                       func(j *xva.Job) { j.Counterparty.Curve = nil },
		"number of dates":             func(j *xva.Job) { j.Dates = mc.Grid(1, 0) },
		"number of trades":            func(j *xva.Job) { j.Trades = nil },
		"Ours.Threshold":              func(j *xva.Job) { j.Collateral.Ours = &xva.Terms{Threshold: -1} },
		"Trades[0]: the trade":        func(j *xva.Job) { j.Trades[0] = nil },
		`Trades[0]: the asset is "Y"`: func(j *xva.Job) { j.Trades[0] = trade.Forward{Asset: "Y", Expiry: 1} },
		"Trades[0]: trade: Expiry":    func(j *xva.Job) { j.Trades[0] = trade.Put{Strike: 1, Expiry: math.NaN()} },
	} {
		job := newJob(black, trade.Forward{Strike: 100, Expiry: 1, Quantity: 1})
		spoil(&job)
		_, err := xva.Compute(t.Context(), job, mc.Config{})
		testkit.Invalid(t, err, cause)
	}
	job := newJob(black, mixedBook...)
	job.Collateral.Func = func(held, _ []float64) { held[0] = math.NaN() }
	if _, err := xva.Compute(t.Context(), job, mc.Config{}); !errors.Is(err, riskmc.ErrNumerical) {
		t.Errorf("NaN collateral: got %v", err)
	}
}
