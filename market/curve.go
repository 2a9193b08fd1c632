package market

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/curve"
)

// A DiscountCurve gives today's value of 1 paid at time t.
type DiscountCurve interface {
	Discount(t float64) float64
}

// A ForwardCurve gives today's forward price of an asset for time t.
type ForwardCurve interface {
	Forward(t float64) float64
}

// FlatRate is a constant, continuously compounded rate.
type FlatRate float64

// Discount returns exp(−r·t).
func (r FlatRate) Discount(t float64) float64 { return math.Exp(-float64(r) * t) }

// FlatForward is the forward curve of a constant rate and dividend yield.
// For a currency, Dividend is the foreign rate.
type FlatForward struct {
	Spot, Rate, Dividend float64
}

// Forward returns Spot·exp((Rate − Dividend)·t).
func (f FlatForward) Forward(t float64) float64 { return f.Spot * math.Exp((f.Rate-f.Dividend)*t) }

// NewDiscountCurve interpolates discount factors log-linearly from 1 at time 0.
// Past the last time it keeps the last zero rate.
func NewDiscountCurve(times, factors []float64) (DiscountCurve, error) {
	c, err := newPointCurve(times, factors, "market: factors")
	switch {
	case err != nil:
		return nil, err
	case times[0] > 0:
		return NewDiscountCurve(slices.Concat([]float64{0}, times), slices.Concat([]float64{1}, factors))
	case factors[0] != 1:
		return nil, check.Invalid("market: the discount factor at time 0", factors[0], "1")
	}
	return c, nil
}

// NewForwardCurve interpolates forwards log-linearly. Give the spot at time 0,
// or the curve is flat before the first time. Past the last time it keeps its
// average rate of growth, which noise in the last two points cannot upset.
func NewForwardCurve(times, forwards []float64) (ForwardCurve, error) {
	c, err := newPointCurve(times, forwards, "market: forwards")
	if err != nil {
		return nil, err
	}
	return c, nil
}

// pointCurve is a discount or forward curve whose logarithm is linear between points.
type pointCurve struct{ log curve.Linear }

func newPointCurve(times, values []float64, field string) (*pointCurve, error) {
	err := cmp.Or(
		check.Increasing("market: times", times, check.NonNegative),
		check.Length(field, len(values), len(times)),
		check.Each(field, values, check.Positive),
	)
	if err != nil {
		return nil, err
	}
	log := curve.Linear{Times: slices.Clone(times)}
	for _, v := range values {
		log.Values = append(log.Values, math.Log(v))
	}
	if last := len(times) - 1; last > 0 {
		log.Tail = (log.Values[last] - log.Values[0]) / (times[last] - times[0])
	}
	return &pointCurve{log}, nil
}

func (c *pointCurve) Discount(t float64) float64 { return math.Exp(c.log.At(t)) }
func (c *pointCurve) Forward(t float64) float64  { return math.Exp(c.log.At(t)) }

// Pillars returns the times of the curve's points, for xva's sensitivities.
func (c *pointCurve) Pillars() []float64 { return slices.Clone(c.log.Times) }
