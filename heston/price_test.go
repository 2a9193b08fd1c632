package heston_test

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
)

// andersen is the first test case of Andersen's paper.
var andersen = heston.Model{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9}

// referenceCall is a row of heston_call.csv, not discounted.
type referenceCall struct {
	model                     heston.Model
	option                    market.Option
	forward, price, tolerance float64
}

func referenceCalls(t testing.TB) (calls []referenceCall) {
	for _, row := range testkit.Reference(t, "heston_call.csv") {
		expiry := row.Float("expiry")
		growth := math.Exp(row.Float("rate") * expiry)
		calls = append(calls, referenceCall{
			heston.Model{V0: row.Float("v0"), Kappa: row.Float("kappa"), Theta: row.Float("theta"), Xi: row.Float("xi"), Rho: row.Float("rho")},
			market.Option{Strike: row.Float("strike"), Expiry: expiry},
			row.Float("spot") * growth * math.Exp(-row.Float("dividend")*expiry), row.Float("call") * growth, row.Float("abs_tol") * growth,
		})
	}
	return calls
}

func TestReferenceCalls(t *testing.T) {
	for _, c := range referenceCalls(t) {
		for name, price := range pricers {
			testkit.Near(t, fmt.Sprint(name, c),
				testkit.Must(price(c.model, nil, c.forward, c.option.Expiry, []float64{c.option.Strike}))[0], c.price, c.tolerance)
		}
	}
}

var pricers = map[string]func(heston.Model, []float64, float64, float64, []float64) ([]float64, error){
	"Lewis": heston.Model.Calls, "FFT": heston.Model.CallsByFFT, "COS": heston.Model.CallsByCOS,
}

func TestPricersAgree(t *testing.T) {
	random, strikes := rand.New(rand.NewPCG(3, 1)), []float64{0, 1, 60, 100, 130, 900, 1e9}
	for range 40 {
		m, expiry := randomModel(random), math.Exp(7*random.Float64()-4)
		want := testkit.Must(m.Calls(nil, 100, expiry, strikes))
		for name, price := range pricers {
			got, err := price(m, nil, 100, expiry, strikes)
			if errors.Is(err, riskmc.ErrNumerical) {
				t.Log(name, " declines ", m, expiry)
				continue
			}
			for i, strike := range strikes {
				testkit.Near(t, fmt.Sprint(name, m, expiry, strike), got[i], want[i], 2e-10*max(100, strike))
			}
		}
	}
}

func randomModel(random *rand.Rand) heston.Model {
	return heston.Model{
		V0:    0.3 * random.Float64(),
		Kappa: 4 * math.Pow(random.Float64(), 3),
		Theta: 0.3 * random.Float64(),
		Xi:    2 * random.Float64(),
		Rho:   2*random.Float64() - 1,
	}
}

// riccati integrates the equations of the characteristic function by Runge-Kutta.
func riccati(m heston.Model, u complex128, t float64) complex128 {
	const steps = 4000
	slope := func(b complex128) complex128 {
		return -u*(u+1i)/2 + (complex(0, m.Rho*m.Xi)*u-complex(m.Kappa, 0))*b + complex(m.Xi*m.Xi/2, 0)*b*b
	}
	var a, b complex128
	h := complex(t/steps, 0)
	for range steps {
		k1 := slope(b)
		k2 := slope(b + h/2*k1)
		k3 := slope(b + h/2*k2)
		a += h * (b + h/6*(k1+k2+k3))
		b += h / 6 * (k1 + 2*k2 + 2*k3 + slope(b+h*k3))
	}
	return cmplx.Exp(complex(m.Kappa*m.Theta, 0)*a + complex(m.V0, 0)*b)
}

func TestCharacteristicSolvesItsEquations(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		m, u, at := randomModel(random), complex(10*math.Pow(random.Float64(), 2), -random.Float64()), 15*random.Float64()
		testkit.Near(t, fmt.Sprint(m, u, at), cmplx.Abs(testkit.Must(m.Characteristic(u, at))-riccati(m, u, at)), 0, 1e-8)
	}
	_, err := heston.Model{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: 0.5}.Characteristic(-3i, 5)
	testkit.Invalid(t, err, "moment")
}

func TestShortExpiries(t *testing.T) {
	far := heston.Model{V0: 0.007, Kappa: 0.8, Theta: 0.007, Xi: 0.1, Rho: -0.2}
	for name, price := range pricers {
		testkit.Near(t, name+", far strike", testkit.Must(price(far, nil, 100, 1.0/365, []float64{200}))[0], 0, 0)
	}
	near := heston.Model{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7}
	testkit.Near(t, "a week",
		math.Exp(-0.001)*testkit.Must(near.Price(100*math.Exp(0.001), market.Option{Strike: 100, Expiry: 0.02})), 1.177516, 5e-7)
}

// limits pairs models at a removable singularity with models beside it.
func limits() map[string][2]heston.Model {
	pairs := map[string][2]heston.Model{}
	for name, set := range map[string]func(m *heston.Model, gap float64){
		"ξ = 0":     func(m *heston.Model, gap float64) { m.Xi = gap },
		"κ = 0":     func(m *heston.Model, gap float64) { m.Kappa = gap },
		"κ = ξ = 0": func(m *heston.Model, gap float64) { m.Kappa, m.Xi = gap, gap },
		"ρ = 1":     func(m *heston.Model, gap float64) { m.Rho = 1 - gap },
		"ρ = −1":    func(m *heston.Model, gap float64) { m.Rho = gap - 1 },
		"v0 = 0":    func(m *heston.Model, gap float64) { m.V0 = gap },
		"θ = 0":     func(m *heston.Model, gap float64) { m.Theta = gap },
	} {
		at := heston.Model{V0: 0.09, Kappa: 1, Theta: 0.04, Xi: 0.25, Rho: -0.5}
		beside := at
		set(&at, 0)
		set(&beside, 1e-9)
		pairs[name] = [2]heston.Model{at, beside}
	}
	return pairs
}

func TestPricesAreContinuousAtTheLimits(t *testing.T) {
	put := market.Option{Strike: 90, Expiry: 2, Put: true}
	for name, pair := range limits() {
		testkit.Near(t, name, testkit.Must(pair[0].Price(100, put)), testkit.Must(pair[1].Price(100, put)), 1e-6)
	}
	testkit.Near(t, "Black", testkit.Must(limits()["κ = ξ = 0"][0].Price(100, put)), testkit.Must(put.Black(100, 0.3)), 1e-10)
	testkit.Near(t, "no variance", testkit.Must(heston.Model{Xi: 1}.Price(80, put)), 10, 1e-10)
}

func TestCallsAreFreeOfArbitrage(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 1))
	strikes := make([]float64, 200)
	for i := range strikes {
		strikes[i] = 2 * float64(i)
	}
	for range 300 {
		m, expiry := randomModel(random), math.Exp(10*random.Float64()-6.5)
		c := testkit.Must(m.Calls(nil, 100, expiry, strikes))
		for i := 2; i < len(c); i++ {
			if c[i] > c[i-1]+1e-9 || c[i]-2*c[i-1]+c[i-2] < -2e-9 {
				t.Fatalf("%v, expiry %v, strike %v: %v", m, expiry, strikes[i], c[i-2:i+1])
			}
		}
	}
}

func TestPricerSurvivesEdgeValues(t *testing.T) {
	testkit.Sweep(7, 5000, func(x []float64) {
		m := heston.Model{V0: x[0], Kappa: x[1], Theta: x[2], Xi: x[3], Rho: math.Cos(math.Pi * x[4])}
		if price, err := m.Price(1, market.Option{Strike: x[5], Expiry: x[6]}); err != nil {
			testkit.Invalid(t, err, "heston: ")
		} else if !(price >= max(1-x[5], 0) && price <= 1) {
			t.Errorf("%v: price %v", x, price)
		}
	})
}

func TestCalibrationRecoversTheModel(t *testing.T) {
	for _, want := range []heston.Model{
		andersen,
		{V0: 0.02, Kappa: 4, Theta: 0.06, Xi: 1.3, Rho: -0.7},
		{V0: 0.3, Kappa: 1, Theta: 0.1, Xi: 0.5, Rho: 0.4},
	} {
		var quotes []market.Quote
		for _, expiry := range []float64{0.25, 1, 3} {
			for strike := 80.0; strike <= 120; strike += 10 {
				o := market.Option{Strike: strike, Expiry: expiry}
				quotes = append(quotes, market.Quote{Option: o, Vol: testkit.Must(o.BlackVol(100, testkit.Must(want.Price(100, o))))})
			}
		}
		chain := testkit.Must(market.NewChain(quotes, market.FlatForward{Spot: 100}, market.FlatRate(0.02)))
		fit := testkit.Must(heston.Calibrate(t.Context(), chain, heston.Calibration{}))
		got := fit.Model
		testkit.Near(t, "RMS", fit.RMS, 0, 1e-8)
		testkit.Near(t, fmt.Sprint(got),
			math.Abs(got.V0-want.V0)+math.Abs(got.Kappa-want.Kappa)+math.Abs(got.Theta-want.Theta)+
				math.Abs(got.Xi-want.Xi)+math.Abs(got.Rho-want.Rho), 0, 1e-5)
	}
}

func TestPriceTooSmallToInvertDoesNotBendTheFit(t *testing.T) {
	quotes := []market.Quote{{Option: market.Option{Strike: 80, Expiry: 7.0 / 365}, Vol: 0.2}}
	for _, expiry := range []float64{0.25, 1} {
		for _, strike := range []float64{80, 100, 120} {
			quotes = append(quotes, market.Quote{Option: market.Option{Strike: strike, Expiry: expiry}, Vol: 0.2})
		}
	}
	chain := testkit.Must(market.NewChain(quotes, market.FlatForward{Spot: 100, Rate: 0.03}, market.FlatRate(0.03)))
	fit := testkit.Must(heston.Calibrate(t.Context(), chain, heston.Calibration{}))
	testkit.Near(t, "RMS", fit.RMS, 0, 1e-4)
	testkit.Near(t, "ξ", fit.Model.Xi, 0, 0.01)
}
