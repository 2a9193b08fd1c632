package market

import (
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/curve"
)

const (
	// Few currencies have had rates outside these.
	lowRate, highRate = -0.03, 0.25
	// None has had them outside these, for long enough to list options.
	lowestRate, highestRate = -0.2, 1.0
	// maxDiscount tells a discount factor from a number of per cent.
	maxDiscount = 5
	// clearErrors is the number of standard errors past which a given curve is clearly not parity's.
	clearErrors = 3
)

// checkParityUnits refuses premiums that are in another unit than their strikes. The slope of parity, which
// should be a discount factor, is then the ratio of the units.
func checkParityUnits(expiries []*expiry) error {
	var slopes []float64 // of the expiries where it is impossible
	tested := 0
	for _, e := range expiries {
		if len(e.pairs) < 2 {
			continue
		}
		slope, noise := e.roughDiscount()
		// Early exercise and stale quotes can tilt it this much, at any expiry. Units differ by far more.
		const tilt = 1.5
		// At a long expiry the highest rate would excuse any slope, so it is also held within a factor of a high rate's.
		const leastUnitRatio = 10
		lowest := max(math.Exp(-highestRate*e.time)/tilt, math.Exp(-highRate*e.time)/leastUnitRatio)
		highest := math.Exp(-lowestRate*e.time) * tilt
		if slope+2*noise < lowest || slope-2*noise > highest {
			slopes = append(slopes, slope)
		}
		tested++
	}
	if 2*len(slopes) <= tested {
		return nil
	}
	slope := median(slopes, nil)
	const field = "market: the discount factor that put-call parity implies"
	return check.Invalid(field, fmt.Sprintf("%.3g", slope), "near 1; "+likelyMistake(slope))
}

// likelyMistake says what could give parity an impossible slope.
func likelyMistake(slope float64) string {
	switch {
	case slope < 0:
		return "calls and puts may be swapped"
	case slope > 1:
		return "the premiums may be per contract or in cents, and must be per unit of the asset, in the strike's currency"
	case slope > 0.0005 && slope < 0.0012: // a thousandth of a discount factor
		return "the strikes may be in thousandths; if so, divide them by 1,000"
	}
	return "the premiums may be in units of the asset, as per coin, or the strikes in cents; both must be in one currency"
}

// checkRates flags a discount curve, given by its logarithm, whose rates are unusual.
func (c *Chain) checkRates(logs curve.Linear) {
	// One year is tried too, since a flat curve has no pillar but time 0.
	for _, t := range slices.Concat(logs.Times[1:], []float64{1}) {
		rate := -logs.At(t) / t
		if rate < lowRate || rate > highRate {
			cause := fmt.Sprintf("the quotes imply an interest rate of %.1f%% at %.3g years", 100*rate, t)
			c.warn(DoubtfulUnit, cause, "check the units of premiums, expiries and any discount factors, or give a rate")
			return
		}
	}
}

// checkDiscount flags a given curve whose rate is clearly not parity's.
func (c *Chain) checkDiscount(expiries []*expiry) {
	// Options are financed at up to this far from the risk-free rate.
	const basis = 0.0075
	var sum, weights float64 // of parity's rate less the curve's
	for _, e := range expiries {
		r := e.rate()
		sum += (r.rate + math.Log(c.Discount.Discount(e.time))/e.time) / (r.stdErr * r.stdErr)
		weights += 1 / (r.stdErr * r.stdErr)
	}
	if math.Abs(sum/weights) > basis+clearErrors/math.Sqrt(weights) {
		implied := poolRates(expiries).rate
		cause := fmt.Sprintf("the rate that was given is about %.2f%%, but put-call parity implies %.2f%%",
			100*(implied-sum/weights), 100*implied)
		c.warn(CurveMismatch, cause, "check the rate and the valuation date")
	}
}

// checkForward refuses a given curve that is of another size than the strikes, and flags one that is clearly
// not parity's.
func (c *Chain) checkForward(expiries []*expiry) error {
	const (
		drift    = 0.005 // a spot taken at another moment than the quotes differs by less
		farthest = 8.0   // no chain lies wholly further from the money than this factor
	)
	var (
		isNear bool // to the strikes of some expiry
		worst  float64
		cause  string // of the worst miss
	)
	for _, e := range expiries {
		given := c.Forward.Forward(e.time)
		lowest, highest := e.strikeRange()
		isNear = isNear || !(given < lowest/farthest || given > highest*farthest)
		if len(e.pairs) == 0 {
			continue
		}
		implied, stdErr := e.forward(c.Discount.Discount(e.time))
		miss := math.Abs(math.Log(given/implied)) - drift*max(1, e.time) - clearErrors*stdErr
		if miss > worst {
			worst = miss
			cause = fmt.Sprintf("the forward that was given is %.6g at %.3g years, but put-call parity implies %.6g",
				given, e.time, implied)
		}
	}
	if !isNear {
		e := expiries[0]
		lowest, highest := e.strikeRange()
		allowed := fmt.Sprintf("near the strikes, %v to %v; ", lowest, highest) +
			"check the spot, and whether they are in thousandths or another unit"
		return check.Invalid("market: the forward", fmt.Sprintf("%.6g", c.Forward.Forward(e.time)), allowed)
	}
	if cause != "" {
		c.warn(CurveMismatch, cause, "check the spot and the dividend yield, or the column of forwards")
	}
	return nil
}

func (e *expiry) strikeRange() (lowest, highest float64) {
	return e.quotes[0].Strike, e.quotes[len(e.quotes)-1].Strike
}

// checkPremiums refuses premiums in another unit than the strikes, even where there is no parity to show it.
func (c *Chain) checkPremiums(expiries []*expiry) error {
	// An option this far in the money is worth more than the share of its intrinsic value.
	const inTheMoney, share = 0.05, 0.2
	var priced, tooDear, deep, tooCheap int
	var strikes []float64 // over their forwards
	for _, e := range expiries {
		forward, discount := c.Forward.Forward(e.time), c.Discount.Discount(e.time)
		for _, q := range e.quotes {
			if e.isStale[q.Strike] {
				continue
			}
			strikes = append(strikes, q.Strike/forward)
			if q.Ask == 0 {
				continue
			}
			priced++
			if q.Bid > max(forward, q.Strike) {
				tooDear++
			}
			intrinsic := q.Intrinsic(forward)
			if intrinsic > inTheMoney*forward {
				deep++
				if q.Ask < share*discount*intrinsic {
					tooCheap++
				}
			}
		}
	}
	const (
		field    = "market: the size of most premiums"
		unit     = "per unit of the asset, in the strike's currency"
		farthest = 50.0 // a median strike further than this factor from the forward is in another unit
	)
	switch {
	case len(strikes) > 0 && math.Abs(math.Log(median(strikes, nil))) > math.Log(farthest):
		size := fmt.Sprintf("%.3g times the forward", median(strikes, nil))
		return check.Invalid("market: the median strike", size, "in the forward's unit, not in thousandths or as a share")
	case 2*tooDear > priced:
		return check.Invalid(field, "over the asset's price, as if per contract", unit)
	case 2*tooCheap > deep:
		const size = "far under their intrinsic value, as if in units of the asset or the forward were wrong"
		return check.Invalid(field, size, unit)
	}
	return nil
}

// checkQuotes flags a chain of which much was left out for contradicting the rest.
func (c *Chain) checkQuotes(expiries []*expiry) {
	if len(c.Slices) == 0 {
		return
	}
	used := map[Option]Quote{}
	for _, e := range expiries {
		for _, q := range e.quotes {
			used[q.Option] = q
		}
	}
	var conflicts, impossible int
	for _, left := range c.LeftOut {
		if left.Reason == Repeated && left.Quote.contradicts(used[left.Quote.Option]) {
			conflicts++
		}
		if left.Reason == NoVol {
			impossible++
		}
	}
	// A few of either are usual in a real chain.
	if 5*conflicts > len(used) {
		cause := fmt.Sprintf("%d options are quoted twice, at prices that do not overlap", conflicts)
		c.warn(DoubtfulQuotes, cause, "check that the file has one underlying, on one date")
	}
	if 2*impossible > c.Len() {
		cause := fmt.Sprintf("%d quotes are outside the no-arbitrage bounds, against %d that were used", impossible, c.Len())
		c.warn(DoubtfulQuotes, cause, "check the forwards, and the units of the premiums")
	}
}

// contradicts reports whether two quotes of one option have no price in common.
func (q Quote) contradicts(twin Quote) bool {
	isOtherVol := q.Ask == 0 && q.Vol != twin.Vol
	return q.Bid > twin.Ask || q.Ask < twin.Bid || isOtherVol
}

// checkVols flags a chain whose volatility is absurd.
func (c *Chain) checkVols() {
	if len(c.Slices) == 0 {
		return
	}
	// Only a pegged currency is under the first, and nothing listed is over the second for long.
	const lowVol, highVol = 0.02, 4.0
	var vols []float64
	for _, s := range c.Slices {
		vols = append(vols, s.AtTheMoneyVol())
	}
	vol := median(vols, nil)
	if vol < lowVol || vol > highVol {
		cause := fmt.Sprintf("the volatility at the money is %.3g%%", 100*vol)
		c.warn(DoubtfulUnit, cause, "check the valuation date, and the units of expiries and premiums")
	}
}

// checkStrikes flags a chain with no strike near the money. Its strikes may be deltas, or shares of the spot.
func (c *Chain) checkStrikes() {
	const near = 1 // deviations
	var below, above bool
	for _, s := range c.Slices {
		for _, q := range s.Quotes {
			distance := math.Log(q.Strike/s.Forward) / (q.Vol * math.Sqrt(s.Expiry))
			below = below || distance < near
			above = above || distance > -near
		}
	}
	if below != above {
		const cause = "every strike is far to one side of the forward"
		c.warn(DoubtfulUnit, cause, "check the spot, and that the strikes are prices")
	}
}
