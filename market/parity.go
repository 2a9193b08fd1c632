package market

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/check"
)

// implyCurves builds whichever curves the chain lacks. An expiry that implies
// nothing is interpolated from the others.
func (c *Chain) implyCurves(expiries [][]Quote) (err error) {
	if c.Discount == nil {
		given := func(q Quote) float64 { return q.Discount }
		c.Discount, err = implyCurve(expiries, "discount", given, NewDiscountCurve, func(p parity) float64 {
			if c.Forward != nil {
				return p.discount(c.Forward.Forward(p.expiry))
			}
			return p.discount(p.givenForward)
		})
	}
	if c.Forward == nil && err == nil {
		given := func(q Quote) float64 { return q.Forward }
		c.Forward, err = implyCurve(expiries, "forward", given, NewForwardCurve, func(p parity) float64 {
			return p.forward(c.Discount.Discount(p.expiry))
		})
	}
	return err
}

func implyCurve[C any](expiries [][]Quote, name string, given func(Quote) float64, build func(times, values []float64) (C, error), imply func(parity) float64) (none C, err error) {
	var times, values []float64
	for _, quotes := range expiries {
		var value float64
		for _, q := range quotes {
			if v := given(q); v != 0 && value != 0 && v != value {
				return none, &check.LineError{Line: q.Line, Err: check.Invalid(name, v, fmt.Sprintf("%v, as on the expiry's other quotes", value))}
			} else if v != 0 {
				value = v
			}
		}
		if value == 0 {
			value = imply(newParity(quotes))
		}
		if value > 0 && check.IsFinite(value) {
			times, values = append(times, quotes[0].Expiry), append(values, value)
		}
	}
	if len(times) == 0 {
		return none, check.Invalid("market: the "+name+" curve", "unknown", "given, or in a "+name+" column, or implied by calls and puts with bids at two strikes of one expiry")
	}
	return build(times, values)
}

// parity holds call − put = discount·(forward − strike) at one expiry's strikes.
// Its methods return NaN if there are too few.
type parity struct {
	expiry, givenForward   float64
	strikes, gaps, weights []float64
}

func newParity(quotes []Quote) parity {
	p := parity{expiry: quotes[0].Expiry}
	var noise []float64
	for i, call := range quotes {
		p.givenForward = max(p.givenForward, call.Forward)
		if put := quotes[max(i-1, 0)]; i > 0 && put.Strike == call.Strike && put.Bid > 0 && call.Bid > 0 {
			p.strikes, p.gaps = append(p.strikes, call.Strike), append(p.gaps, call.mid()-put.mid())
			noise = append(noise, max(math.Hypot(call.spread(), put.spread())/2, 1e-6*call.Strike))
			p.weights = append(p.weights, math.Pow(noise[len(noise)-1], -2))
		}
	}
	// Reweighting by the misses keeps a stale quote from tilting the line.
	for pass := 0; pass < 20 && len(noise) > 2; pass++ {
		level, slope := stat.LinearRegression(p.strikes, p.gaps, p.normalised(), false)
		for i, strike := range p.strikes {
			p.weights[i] = math.Pow(math.Hypot(noise[i], p.gaps[i]-level-slope*strike), -2)
		}
	}
	return p
}

// normalised returns weights that sum to their number, as gonum's stat expects.
func (p parity) normalised() []float64 {
	mean, weights := stat.Mean(p.weights, nil), make([]float64, len(p.weights))
	for i, w := range p.weights {
		weights[i] = w / mean
	}
	return weights
}

// discount returns the discount factor; the forward is zero if it is unknown.
func (p parity) discount(forward float64) float64 {
	if len(p.strikes) < 2 {
		return math.NaN()
	}
	moneyness := make([]float64, len(p.strikes))
	for i, strike := range p.strikes {
		moneyness[i] = forward - strike
	}
	_, slope := stat.LinearRegression(moneyness, p.gaps, p.normalised(), forward != 0)
	return slope
}

func (p parity) forward(discount float64) float64 {
	return stat.Mean(p.strikes, p.weights) + stat.Mean(p.gaps, p.weights)/discount
}
