package smile

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Tolerance is what default settings promise, in points.
const Tolerance = 0.1

var probabilities = []float64{0.05, 0.25, 0.5, 0.75, 0.95}

// lowestStrike leaves out the quantiles that lie on or near an atom at zero.
const lowestStrike = 1e-3

// noise is the number of standard errors that an error may be put down to chance.
const noise = 4

// Draw gives random parameters.
type Draw struct{ *rand.Rand }

// NewDraw returns the draws of one case of a sweep.
func NewDraw(sweep, number int) Draw {
	return Draw{rand.New(rand.NewPCG(uint64(sweep), uint64(number)))}
}

// Between is uniform.
func (d Draw) Between(lo, hi float64) float64 { return lo + (hi-lo)*d.Float64() }

// Scale is uniform in the logarithm.
func (d Draw) Scale(lo, hi float64) float64 { return lo * math.Pow(hi/lo, d.Float64()) }

// Truth is options on a level of mean 1 that are out of the money, from its 5% quantile to its 95%.
type Truth struct {
	Expiry  float64
	Strikes []float64
	Prices  []mc.Estimate
}

// Of returns a surface's own prices.
func Of(surface market.Surface, expiry float64) Truth {
	truth := Truth{Expiry: expiry}
	law := testkit.Must(surface.Smile(expiry))
	for _, p := range probabilities {
		strike := law.Quantile(p)
		if strike > lowestStrike {
			truth.Strikes = append(truth.Strikes, strike)
			truth.Prices = append(truth.Prices, mc.Estimate{Value: law.Call(strike) - max(1-strike, 0)})
		}
	}
	return truth
}

// Simulated returns the prices of another scheme, on some number of steps.
func Simulated(process mc.Process, expiry float64, steps, paths int) Truth {
	truth := Truth{Expiry: expiry}
	grid := mc.Grid(expiry, 1).WithMaxStep(expiry / float64(steps))
	levels := testkit.Must(mc.Simulate(context.Background(), process, grid, mc.Config{Paths: 2048})).Final()
	slices.Sort(levels)
	for _, p := range probabilities {
		strike := levels[int(p*float64(len(levels)))]
		if strike > lowestStrike {
			truth.Strikes = append(truth.Strikes, strike)
		}
	}
	truth.Prices = testkit.Must(truth.price(process, grid, mc.Config{Paths: paths, Seed: 2}))
	return truth
}

// prepared spares a second choice of steps.
type prepared mc.Stepper

func (p prepared) Discretize(mc.TimeGrid) (mc.Stepper, error) { return mc.Stepper(p), nil }

func (s Truth) price(process mc.Process, grid mc.TimeGrid, config mc.Config) ([]mc.Estimate, error) {
	stepper, err := process.Discretize(grid)
	if err != nil || len(s.Strikes) == 0 {
		return nil, err
	}
	config.Sampling = mc.Sobol
	config.Conditioning = stepper.Lognormal
	if len(stepper.Steps) > 512 { // the bridge would be slow
		config.Sampling = mc.PseudoRandom
	}
	below, _ := slices.BinarySearch(s.Strikes, 1)
	var prices []mc.Estimate
	for _, strip := range []mc.European{{Strikes: s.Strikes[:below], Put: true}, {Strikes: s.Strikes[below:]}} {
		strip.Forward = 1
		if len(strip.Strikes) > 0 {
			side, err := mc.Run(context.Background(), prepared(stepper), grid, strip, config)
			if err != nil {
				return nil, err
			}
			prices = append(prices, side...)
		}
	}
	return prices, nil
}

// Worst returns the error of some prices that stands furthest out of its noise, in points.
func (s Truth) Worst(prices []mc.Estimate) (worst mc.Estimate) {
	excess := math.Inf(-1)
	for i, price := range prices {
		deviation, _ := black.Deviation(1, s.Strikes[i], s.Prices[i].Value)
		point := black.Vega(1, s.Strikes[i], deviation) * math.Sqrt(s.Expiry) / 100
		e := price.Plus(s.Prices[i].Scale(-1)).Scale(1 / point)
		beyondNoise := math.Abs(e.Value) - noise*e.StdErr
		if point > 0 && beyondNoise > excess {
			worst, excess = e, beyondNoise
		}
	}
	return worst
}

// Error returns the worst of a process on some steps, or on its default ones if that is 0.
func (s Truth) Error(process mc.Process, maxStep float64, paths int) (mc.Estimate, error) {
	prices, err := s.price(process, mc.Grid(s.Expiry, 1).WithMaxStep(maxStep), mc.Config{Paths: paths, Seed: 1})
	return s.Worst(prices), err
}

// Check fails unless a process's default steps are within the Tolerance and the noise, or are refused with a remedy. It
// reports whether they were accepted.
func (s Truth) Check(t testing.TB, what string, process mc.Process, paths int) bool {
	t.Helper()
	worst, err := s.Error(process, 0, paths)
	if err != nil {
		t.Logf("%s at %.3g: %v", what, s.Expiry, err)
		if !errors.Is(err, check.ErrInvalid) || !strings.Contains(err.Error(), "must be") {
			t.Errorf("%s at %.3g: %v", what, s.Expiry, err)
		}
		return false
	}
	t.Logf("%s at %.3g: %v points", what, s.Expiry, worst)
	testkit.Near(t, what, worst.Value, 0, Tolerance+noise*worst.StdErr)
	return true
}
