package bass_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/collocation/bass"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

var (
	black  = sde.Black{Vol: 0.25}
	skewed = heston.Model{V0: 0.02, Kappa: 4.4, Theta: 0.064, Xi: 1.34, Rho: -0.69}
	// uneven has a long period after a short one, and a short one after that.
	uneven = []float64{0.02, 0.25, 1, 1.02, 2}
)

func fit(t testing.TB, surface market.Surface, expiries []float64) *bass.Model {
	t.Helper()
	return testkit.Must(bass.Fit(t.Context(), surface, bass.Settings{Expiries: expiries}))
}

func sameCalls(t *testing.T, model, surface market.Surface, expiry, tolerance float64) {
	t.Helper()
	got, want := testkit.Must(model.Smile(expiry)), testkit.Must(surface.Smile(expiry))
	for _, p := range []float64{0.001, 0.05, 0.3, 0.5, 0.7, 0.95, 0.999} {
		strike := want.Quantile(p)
		testkit.Near(t, fmt.Sprintf("%+v: the call at %.3g for %v", surface, strike, expiry), got.Call(strike), want.Call(strike), tolerance)
	}
}

func TestRandomSurfacesAreRepriced(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	for range testkit.Size(3, 50) {
		for _, surface := range []market.Surface{
			heston.Model{V0: between(0.01, 0.2), Kappa: between(0.5, 4), Theta: between(0.01, 0.1), Xi: between(0.1, 1), Rho: between(-0.9, 0)},
			cev.Model{Forward: 1, Sigma: between(0.1, 0.5), Beta: between(0.4, 1)},
		} {
			model := fit(t, surface, uneven)
			testkit.Near(t, "the gap", model.Gap(), 0, 1e-5)
			for _, expiry := range uneven {
				sameCalls(t, model, surface, expiry, 1e-5)
			}
		}
	}
}

// Black's model is a map of a Brownian motion already.
func TestBlackIsItsOwnModelBetweenAndPastTheExpiries(t *testing.T) {
	model := fit(t, black, uneven)
	for _, expiry := range []float64{0.001, 0.1, 0.6, 1.01, 1.999, 2.3, 7} {
		sameCalls(t, model, black, expiry, 1e-6)
	}
	if got := len(model.Periods()); got != len(uneven) {
		t.Errorf("%d periods after going past the last", got)
	}
}

func TestPathsHaveTheModelsSmileAndAreAMartingale(t *testing.T) {
	model, config := fit(t, skewed, uneven), mc.Config{Paths: 1 << 16, Seed: 1, Sampling: mc.Sobol}
	for _, expiry := range []float64{0.6, 2, 2.7} {
		smile, strikes := testkit.Must(model.Smile(expiry)), []float64{0, 0.7, 1, 1.3}
		for i, got := range testkit.Must(mc.Run(t.Context(), model, mc.Grid(expiry, 1), mc.European{Forward: 1, Strikes: strikes}, config)) {
			testkit.Near(t, fmt.Sprint("the call at ", strikes[i]), got.Value, smile.Call(strikes[i]), 4*got.StdErr)
		}
	}
	for _, level := range []float64{0.8, 1, 1.15} {
		gainAbove := mc.PayoffFunc(func(out []float64, paths *mc.Paths) {
			for i, start := range paths.Level(0) {
				out[i] = max(start-level, 0) * (paths.Final()[i] - start)
			}
		})
		got := testkit.Must(mc.Run(t.Context(), model, mc.TimeGrid{Dates: []float64{0.6, 1.5}}, gainAbove, config))[0]
		testkit.Near(t, fmt.Sprint("the gain from buying above ", level), got.Value, 0, 4*got.StdErr)
	}
}

func TestJointStepsEndAtTheExpiries(t *testing.T) {
	const rho, horizon = 0.6, 1.7
	joint := mc.Joint{Processes: []mc.Process{black, fit(t, black, uneven)}, Correlation: mat.NewSymDense(2, []float64{1, rho, rho, 1})}
	product := mc.PayoffFunc(func(out []float64, paths *mc.Paths) {
		for i, first := range paths.Final() {
			out[i] = first * paths.State(0, 1)[i]
		}
	})
	got := testkit.Must(mc.Run(t.Context(), joint, mc.Grid(horizon, 1), product, mc.Config{Seed: 1, Sampling: mc.Sobol}))[0]
	testkit.Near(t, "E[XY]", got.Value, math.Exp(rho*black.Vol*black.Vol*horizon), 4*got.StdErr)
}

func TestSameBits(t *testing.T) {
	testkit.SameBits(t, func(workers int) []mc.Estimate {
		call, config := mc.European{Forward: 1, Strikes: []float64{1}}, mc.Config{Paths: 4096, Workers: workers}
		return testkit.Must(mc.Run(t.Context(), fit(t, black, []float64{0.5, 1}), mc.Grid(1.2, 3), call, config))
	})
}

// calming has less variance at two years than at one.
type calming struct{}

func (calming) Smile(t float64) (market.Smile, error) {
	return sde.Black{Vol: 0.3 / max(t, 1)}.Smile(t)
}

func TestAnArbitrageNamesItsPeriod(t *testing.T) {
	_, err := bass.Fit(t.Context(), calming{}, bass.Settings{Expiries: []float64{0.5, 1, 2}})
	testkit.Invalid(t, err, "calendar spread")
	if bad := new(bass.PeriodError); !errors.As(err, &bad) || bad.From != 1 || bad.To != 2 {
		t.Errorf("got %v", err)
	}
}

func TestBadInput(t *testing.T) {
	for text, settings := range map[string]bass.Settings{
		"Expiries is empty": {},
		"Expiries[1]":       {Expiries: []float64{1, 1}},
		"Expiries[0]":       {Expiries: []float64{math.NaN()}},
		"MaxGap":            {Expiries: []float64{1}, MaxGap: -1},
	} {
		_, err := bass.Fit(t.Context(), black, settings)
		testkit.Invalid(t, err, text)
	}
	_, err := bass.Fit(t.Context(), (*market.FittedSurface)(nil), bass.Settings{})
	testkit.Invalid(t, err, "the surface")
	_, err = new(bass.Model).Discretize(mc.Grid(1, 1))
	testkit.Invalid(t, err, "from Fit")
	_, err = bass.Fit(t.Context(), sde.Black{Vol: 1}, bass.Settings{Expiries: []float64{30}})
	testkit.Invalid(t, err, "too heavy")
}

func TestCancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := bass.Fit(ctx, black, bass.Settings{Expiries: uneven}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestEdgeValuesGivePricesOrErrors(t *testing.T) {
	testkit.Sweep(4, testkit.Size(150, 3000), func(x []float64) {
		var paths *mc.Paths
		model, err := bass.Fit(t.Context(), sde.Black{Vol: x[0] / 4}, bass.Settings{Expiries: []float64{x[1], x[1] + x[2]}})
		if err == nil {
			paths, err = mc.Simulate(t.Context(), model, mc.Grid(x[3], 2), mc.Config{Paths: 64, Workers: 1})
		}
		if err != nil {
			if !errors.Is(err, riskmc.ErrInvalid) && !errors.Is(err, riskmc.ErrNumerical) {
				t.Errorf("%v: %v", x, err)
			}
			return
		}
		if slices.ContainsFunc(paths.Final(), func(level float64) bool { return !(level >= 0 && level < math.Inf(1)) }) {
			t.Errorf("%v: a level is not a price", x)
		}
	})
}
