package exact

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

// Asian is a call or a put on Final·S(T) + Integral·∫S dt, in Black and Scholes's
// model. The usual one has Final 0 and Integral 1/Expiry.
type Asian struct {
	Spot, Rate, Dividend, Vol float64
	Final, Integral           float64
	market.Option
	// Floating makes the strike Strike·S(T). It needs the Hybrid or Trapezoid method.
	Floating bool
	// Estimator is for the Poisson method. If it is set, there is one step.
	Estimator Estimator
}

func (a Asian) validate() error {
	return cmp.Or(
		check.Positive("exact: Spot", a.Spot),
		check.Within("exact: Rate", a.Rate, -1, 1),
		check.Within("exact: Dividend", a.Dividend, -1, 1),
		check.Within("exact: Vol", a.Vol, 1e-3, 5),
		check.NonNegative("exact: Final", a.Final),
		check.Positive("exact: Integral", a.Integral),
		check.Finite("exact: Strike", a.Strike),
		check.Within("exact: Expiry", a.Expiry, 1e-6, 100),
	)
}

// growth is the drift of log S.
func (a Asian) growth() float64 { return a.Rate - a.Dividend - a.Vol*a.Vol/2 }

// Price returns the option's discounted price. Rejection and the Poisson estimators
// need Final > 0, and are fastest when it outweighs Integral·Expiry.
func (a Asian) Price(ctx context.Context, method Method, config mc.Config) (mc.Estimate, error) {
	if err := cmp.Or(a.validate(), check.Within("exact: the method", method, Rejection, Trapezoid)); err != nil {
		return mc.Estimate{}, err
	}
	if a.Estimator.isSet() && method != Poisson {
		return mc.Estimate{}, errEstimator
	}
	if a.Floating { // with the asset as numeraire and time reversed, the strike is fixed
		a.Rate, a.Dividend = a.Dividend, a.Rate
		a.Strike = (a.Strike - a.Final) * a.Spot
		a.Final = 0
		a.Floating = false
	}
	run := a.exact
	switch method {
	case Hybrid:
		run = a.hybrid
	case Trapezoid:
		run = a.trapezoid
	}
	price, err := run(ctx, method, config)
	return price.Scale(math.Exp(-a.Rate * a.Expiry)), err
}

// Diffusion returns the process for which exp(Vol·X(T)) has the law of the underlying.
func (a Asian) Diffusion() (Diffusion, error) {
	if err := a.validate(); err != nil {
		return Diffusion{}, err
	}
	if a.Final == 0 || a.Floating {
		return Diffusion{}, check.Invalid("exact: Final", a.Final,
			"positive, with a fixed strike, for this method; use Hybrid or Trapezoid")
	}
	// The drift is a constant base, plus the pull of the integral.
	base := a.growth() / a.Vol
	pull := func(x float64) float64 { return a.Integral * a.Spot / a.Vol * math.Exp(-a.Vol*x) }
	d := Diffusion{
		Start:     math.Log(a.Final*a.Spot) / a.Vol,
		Drift:     func(x float64) float64 { return base + pull(x) },
		Slope:     func(x float64) float64 { return -a.Vol * pull(x) },
		Primitive: func(x float64) float64 { return base*x - pull(x)/a.Vol },
		// φ is a parabola in the pull, which falls from infinity to zero.
		Floor: (base*base - math.Pow(max(a.Vol/2-base, 0), 2)) / 2,
	}
	d.Ceiling = func(m float64) float64 { return max(d.phi(m), base*base/2) }
	return d, nil
}

// payoff replaces the underlying by what the option pays.
func (a Asian) payoff(x []float64) { vec.Payoff(x, x, 1, a.Strike, a.Put) }

func (a Asian) exact(ctx context.Context, method Method, config mc.Config) (mc.Estimate, error) {
	d, err := a.Diffusion()
	if err != nil {
		return mc.Estimate{}, err
	}
	d.Method = method
	d.Estimator = a.Estimator
	// weight·payoff(exp(Vol·X))
	weighted := func(out []float64, p *mc.Paths) {
		vec.Affine(out, p.Final(), a.Vol, 0)
		vec.Exp(out, out)
		a.payoff(out)
		vec.Mul(out, out, p.State(0, weightVariable))
	}
	return estimate(ctx, d, mc.Grid(a.Expiry, 1), weighted, config)
}

// lognormal returns the option's mean payoff on exp of a normal variable.
func (a Asian) lognormal(mean, variance float64) float64 {
	forward := math.Exp(mean + variance/2)
	return a.Intrinsic(forward) + black.TimeValue(forward, a.Strike, math.Sqrt(variance))
}

// trapezoid returns the undiscounted price by the trapezoid rule on exact paths.
func (a Asian) trapezoid(ctx context.Context, _ Method, config mc.Config) (mc.Estimate, error) {
	const steps = 64
	grid := mc.TimeGrid{Dates: append([]float64{0}, mc.Grid(a.Expiry, steps).Dates...)}
	// The underlying is Σ weight·S(date).
	weights := slices.Repeat([]float64{a.Integral * a.Expiry / steps}, steps+1)
	weights[0] /= 2
	weights[steps] = weights[steps]/2 + a.Final
	config.Controls = a.geometricControl(weights)
	arithmetic := func(out []float64, p *mc.Paths) {
		clear(out)
		for k, t := range grid.Dates {
			vec.AddScaled(out, out, p.Level(k), weights[k]*a.Spot*math.Exp((a.Rate-a.Dividend)*t))
		}
		a.payoff(out)
	}
	return estimate(ctx, sde.Black{Vol: a.Vol}, grid, arithmetic, config)
}

// geometricControl returns the option on the geometric mean, which is lognormal. The weights are at even dates from 0
// to the expiry.
func (a Asian) geometricControl(weights []float64) *mc.Controls {
	steps := float64(len(weights) - 1)
	total := vec.Sum(weights)
	// A step's move counts in the mean's logarithm by the share of the weight that comes later.
	var meanTime, variance, later float64
	for k := len(weights) - 1; k > 0; k-- {
		later += weights[k] / total
		meanTime += later * a.Expiry / steps
		variance += later * later * a.Vol * a.Vol * a.Expiry / steps
	}
	logForward := math.Log(total*a.Spot) + (a.Rate-a.Dividend)*meanTime
	// payoff(exp(logForward + Σ weight/total·log level))
	geometric := func(out []float64, p *mc.Paths) {
		logs := p.Scratch()
		vec.Fill(out, logForward)
		for k, weight := range weights {
			vec.Log(logs, p.Level(k))
			vec.AddScaled(out, out, logs, weight/total)
		}
		vec.Exp(out, out)
		a.payoff(out)
	}
	mean := a.lognormal(logForward-a.Vol*a.Vol/2*meanTime, variance)
	return &mc.Controls{Means: []float64{mean}, Payoff: mc.PayoffFunc(geometric)}
}
