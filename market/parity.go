package market

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/check"
)

// expiry is the live quotes of one expiry, and what put-call parity makes of them.
type expiry struct {
	time   float64
	quotes []Quote // by strike, each put before its call
	pairs  []pair  // without the stale ones
	// givenForward and givenDiscount are the quotes' own, or zero.
	givenForward, givenDiscount float64

	isStale map[float64]bool // by strike
	line    parityLine
	// carry values early exercise. It is nil unless some of the quotes are American.
	carry *carry
}

// pair is a call and a put of one strike.
type pair struct {
	call, put Quote
	strike    float64
	// callLessPut is the difference of the mid prices, and noise how far the spreads let that be off.
	callLessPut, noise float64
	// earlyCall and earlyPut are the parts of the premiums that pay for early exercise.
	earlyCall, earlyPut float64
}

// parityLine is call − put = prepaid − discount·strike. The zero value is that of too few pairs.
type parityLine struct {
	prepaid, discount float64
	discountError     float64 // a standard error, from the spreads and the misses
	cost              float64 // of the misses
}

// newExpiries pairs the calls and puts of each expiry, checks their units, and drops the stale pairs.
func newExpiries(groups [][]Quote) ([]*expiry, error) {
	var expiries []*expiry
	for _, quotes := range groups {
		e := &expiry{time: quotes[0].Expiry, quotes: quotes, pairs: newPairs(quotes), isStale: map[float64]bool{}}
		var err error
		e.givenForward, err = given(quotes, "forward", func(q Quote) float64 { return q.Forward })
		if err != nil {
			return nil, err
		}
		e.givenDiscount, err = given(quotes, "discount", func(q Quote) float64 { return q.Discount })
		if err != nil {
			return nil, err
		}
		expiries = append(expiries, e)
	}
	if err := checkParityUnits(expiries); err != nil {
		return nil, err
	}
	dropStalePairs(expiries)
	return expiries, nil
}

// given returns the value that an expiry's quotes have in a field, or zero.
func given(quotes []Quote, name string, field func(Quote) float64) (value float64, err error) {
	for _, q := range quotes {
		v := field(q)
		if v != 0 && value != 0 && v != value {
			allowed := fmt.Sprintf("%v, as on the expiry's other quotes", value)
			return 0, &check.LineError{Line: q.Line, Err: check.Invalid(name, v, allowed)}
		}
		value = max(value, v)
	}
	return value, nil
}

// newPairs returns the strikes of an expiry's quotes at which both the call and the put have a bid.
func newPairs(quotes []Quote) (pairs []pair) {
	// A price with no spread is still rounded: to a cent, on a strike of 100.
	const leastNoise = 5e-5
	for i := 1; i < len(quotes); i++ {
		put, call := quotes[i-1], quotes[i]
		if put.Strike == call.Strike && put.Bid > 0 && call.Bid > 0 {
			noise := max(math.Hypot(call.spread(), put.spread())/2, leastNoise*call.Strike)
			pairs = append(pairs, pair{
				call: call, put: put, strike: call.Strike,
				callLessPut: call.mid() - put.mid(), noise: noise,
			})
		}
	}
	return pairs
}

// median returns the weighted median of some values. Nil weights are equal.
func median(values, weights []float64) float64 {
	values, weights = slices.Clone(values), slices.Clone(weights)
	stat.SortWeighted(values, weights)
	return stat.Quantile(0.5, stat.Empirical, values, weights)
}

// roughDiscount returns the median slope between pairs that are some way apart, which stale strikes do not
// move, and how far noise could move one such slope. There must be two pairs.
func (e *expiry) roughDiscount() (discount, noise float64) {
	apart := max(len(e.pairs)/4, 1)
	var slopes, noises, weights []float64
	for i, high := range e.pairs[apart:] {
		low := e.pairs[i]
		width := high.strike - low.strike
		noise := math.Hypot(low.noise, high.noise)
		slopes = append(slopes, (low.callLessPut-high.callLessPut)/width)
		noises = append(noises, noise/width)
		weights = append(weights, 1/(1+noise/width))
	}
	return median(slopes, weights), median(noises, weights)
}

// fitLine fits parity to the pairs. A put's premium for early exercise is nearly proportional to the interest,
// 1 − discount, of which assumed is the value behind earlyPut. So the premium only shortens the strike:
//
//	callLessPut − earlyCall + strike = prepaid + interest·(strike − earlyPut/assumed)
func (e *expiry) fitLine(assumed float64) parityLine {
	n := len(e.pairs)
	if n < 2 {
		return parityLine{}
	}
	x, y, weights, misses := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for i, p := range e.pairs {
		x[i] = p.strike - p.earlyPut/assumed
		y[i] = p.callLessPut - p.earlyCall + p.strike
	}

	// Weighted least squares of y on x, each time with the weights of the last fit's misses.
	var line parityLine
	var interest, sumXX float64
	for range reweighings {
		for i, p := range e.pairs {
			weights[i] = p.weight(misses[i])
		}
		// The sums are written out, since gonum's stat takes weights for counts.
		meanX, meanY := stat.Mean(x, weights), stat.Mean(y, weights)
		var sumXY float64
		sumXX = 0
		for i, w := range weights {
			sumXX += w * (x[i] - meanX) * (x[i] - meanX)
			sumXY += w * (x[i] - meanX) * (y[i] - meanY)
		}
		interest = sumXY / sumXX
		line.prepaid = meanY - interest*meanX
		for i := range misses {
			misses[i] = y[i] - line.prepaid - interest*x[i]
		}
	}
	for i, p := range e.pairs {
		line.cost += math.Log1p(math.Pow(misses[i]/p.noise, 2))
	}
	// The mids of neighbouring strikes err together, so no more than this many count as independent.
	const mostIndependent = 16
	line.discount = 1 - interest
	line.discountError = math.Sqrt(max(float64(n)/mostIndependent, 1) / sumXX)
	if !(line.discount > 0 && line.prepaid > 0 && check.IsFinite(line.prepaid+line.discountError)) {
		return parityLine{}
	}
	return line
}

// reweighings is enough for the weights of a robust fit to settle.
const reweighings = 20

// weight is Cauchy's, so a pair that misses by more than its noise cannot tilt a fit.
func (p pair) weight(miss float64) float64 { return 1 / (p.noise*p.noise + miss*miss) }

// forward returns the forward that the pairs imply at a discount factor, and its relative standard error.
// It leans on those near the money, whose calls and puts then both keep their prices. There must be a pair.
func (e *expiry) forward(discount float64) (forward, relativeError float64) {
	n := len(e.pairs)
	forwards, weights := make([]float64, n), make([]float64, n)
	straddle := math.Inf(1) // the least is at the money, and about one deviation of the price
	for i, p := range e.pairs {
		forwards[i] = p.strike + (p.callLessPut-p.earlyCall+p.earlyPut)/discount
		weights[i] = 1 / p.noise
		straddle = min(straddle, p.call.mid()+p.put.mid())
	}

	// From the median, reweigh each pair by its miss and by its distance from the money.
	forward = median(forwards, weights)
	var heaviest float64
	for range reweighings {
		heaviest = 0
		for i, p := range e.pairs {
			weights[i] = p.weight(discount * (forwards[i] - forward))
			heaviest = max(heaviest, weights[i])
			weights[i] /= math.Pow(1+math.Pow((p.strike-forward)/straddle, 2), 2)
		}
		forward = stat.Mean(forwards, weights)
	}
	// The error is that of the best pair alone.
	return forward, 1 / math.Sqrt(heaviest) / (discount * forward)
}
