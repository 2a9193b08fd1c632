package market

import (
	"math"
	"slices"
	"sort"
)

// dropStalePairs removes the pairs that imply quite another price of the asset than the tightest quotes do.
// Strikes from before a split can outnumber the live ones, and agree with each other.
func dropStalePairs(expiries []*expiry) {
	var prices, weights []float64
	for _, e := range expiries {
		for _, p := range e.pairs {
			prices = append(prices, e.roughPrice(p))
			weights = append(weights, 1/p.noise)
		}
	}
	if len(prices) == 0 {
		return
	}
	usual := median(prices, weights)
	for _, e := range expiries {
		e.dropStalePairs(usual)
	}
}

// Stale pairs are told at a usual rate, and the true one is taken to be within some reach of it.
const usualRate, rateReach = 0.04, 0.1

// roughPrice returns the asset's price, less its dividends, that a pair implies.
func (e *expiry) roughPrice(p pair) float64 {
	return p.callLessPut + p.strike*math.Exp(-usualRate*e.time)
}

// agree reports whether two pairs could both be live.
func (e *expiry) agree(p, q pair) bool {
	// They may differ by their spreads, by a move of the asset between two quotes, and by the error of the usual rate.
	const noises, drift = 3, 0.01
	allowed := noises*(p.noise+q.noise) + drift*math.Abs(e.roughPrice(p))
	allowed += min(rateReach*e.time, 1) * math.Abs(p.strike-q.strike)
	return math.Abs(e.roughPrice(p)-e.roughPrice(q)) <= allowed
}

// dropStalePairs keeps the pairs that agree with the median one among those near the chain's usual price.
func (e *expiry) dropStalePairs(usual float64) {
	if len(e.pairs) == 0 {
		return
	}
	// No curve of forwards is as steep as this, within a year or so.
	const near, far = 1.8, 4.0
	within := func(factor float64) []pair {
		factor = math.Pow(factor, max(e.time, 1))
		return slices.DeleteFunc(slices.Clone(e.pairs), func(p pair) bool {
			return !(e.roughPrice(p) > usual/factor && e.roughPrice(p) < usual*factor)
		})
	}
	candidates := within(near)
	if len(candidates) == 0 {
		candidates = within(far)
	}
	if len(candidates) == 0 && usual > 0 { // the whole expiry is stale
		for _, q := range e.quotes {
			e.isStale[q.Strike] = true
		}
		e.pairs = nil
	}
	if len(candidates) == 0 {
		return
	}

	var prices, weights []float64
	for _, p := range candidates {
		prices = append(prices, e.roughPrice(p))
		weights = append(weights, 1/p.noise)
	}
	price := median(prices, weights)
	anchor := candidates[slices.Index(prices, price)]

	// With a small miss, the option in the money is the likely culprit, and the other can stay.
	const grossMiss = 0.25
	e.pairs = slices.DeleteFunc(e.pairs, func(p pair) bool {
		isLive := e.agree(anchor, p) && slices.ContainsFunc(candidates, func(c pair) bool { return c.strike == p.strike })
		e.isStale[p.strike] = !isLive && math.Abs(e.roughPrice(p)/price-1) > grossMiss
		return !isLive
	})
}

// dropRisingWings returns a slice's quotes without those worth far more than ones nearer the money.
func (c *Chain) dropRisingWings(s Slice) []Quote {
	money := sort.Search(len(s.Quotes), func(i int) bool { return s.Quotes[i].Strike >= s.Forward })
	low := slices.Clone(s.Quotes[:money])
	slices.Reverse(low)
	low = c.dropRising(low)
	slices.Reverse(low)
	return append(low, c.dropRising(s.Quotes[money:])...)
}

// dropRising does that for one wing, from the money outwards. A quote is held against the middle one of
// the three before it, so that one that is too cheap does not condemn the rest.
func (c *Chain) dropRising(wing []Quote) (kept []Quote) {
	const compared, gross = 3, 1.5
	var asks []float64 // as time values
	for _, q := range wing {
		intrinsic := q.Discount * q.Intrinsic(q.Forward)
		if len(asks) >= compared && q.Bid-intrinsic > gross*median(asks[len(asks)-compared:], nil) {
			c.leaveOut(q, Stale)
			continue
		}
		kept = append(kept, q)
		asks = append(asks, q.Ask-intrinsic)
	}
	return kept
}
