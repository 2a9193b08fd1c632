package market

import (
	"fmt"
	"math"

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
		lowest, highest := math.Exp(-highestRate*e.time)/tilt, math.Exp(-lowestRate*e.time)*tilt
		lowest = max(lowest, math.Exp(-highRate*e.time)/10)
		if slope+2*noise < lowest || slope-2*noise > highest {
			slopes = append(slopes, slope)
		}
		tested++
	}
	if 2*len(slopes) <= tested {
		return nil
	}
	slope := median(slopes, nil)
	var likely string
	switch {
	case slope < 0:
		likely = "calls and puts may be swapped"
	case slope > 1:
		likely = "the premiums may be per contract or in cents, and must be per unit of the asset, in the strike's currency"
	case slope > 0.0005 && slope < 0.0012:
		likely = "the strikes may be in thousandths; if so, divide them by 1,000"
	default:
		likely = "the premiums may be in units of the asset, as per coin, or the strikes in cents; both must be in one currency"
	}
	return check.Invalid("market: the discount factor that put-call parity implies", fmt.Sprintf("%.3g", slope), "near 1; "+likely)
}

// checkRates flags a discount curve, given by its logarithm, whose rates are unusual.
func (c *Chain) checkRates(logs curve.Linear) {
	for _, t := range append(logs.Times[1:len(logs.Times):len(logs.Times)], 1) {
		if rate := -logs.At(t) / t; rate < lowRate || rate > highRate {
			cause := fmt.Sprintf("the quotes imply an interest rate of %.1f%% at %.3g years", 100*rate, t)
			c.warn(DoubtfulUnit, cause, "check the units of premiums, expiries and any discount factors, or give a rate")
			return
		}
	}
}

// checkDiscount flags a given curve whose rate is clearly not parity's.
func (c *Chain) checkDiscount(expiries []*expiry) {
	// Options are financed at up to this far from the risk-free rate.
	const basis, deviations = 0.0075, 3
	var sum, weights float64 // of parity's rate less the curve's
	for _, e := range expiries {
		r := e.rate()
		sum += (r.rate + math.Log(c.Discount.Discount(e.time))/e.time) / (r.stdErr * r.stdErr)
		weights += 1 / (r.stdErr * r.stdErr)
	}
	if math.Abs(sum/weights) > basis+deviations/math.Sqrt(weights) {
		implied := poolRates(expiries).rate
		cause := fmt.Sprintf("the rate that was given is about %.2f%%, but put-call parity implies %.2f%%",
			100*(implied-sum/weights), 100*implied)
		c.warn(CurveMismatch, cause, "check the rate and the valuation date")
	}
}

// checkForward refuses a given curve that is of another size than the strikes, and flags one that is clearly not parity's.
func (c *Chain) checkForward(expiries []*expiry) error {
	// A spot taken at another moment than the quotes differs by less than the first. No chain lies wholly
	// further from the money than the second.
	const drift, farthest = 0.005, 8.0
	isNear, worst, cause := false, 0.0, ""
	for _, e := range expiries {
		given := c.Forward.Forward(e.time)
		isNear = isNear || !(given < e.quotes[0].Strike/farthest || given > e.quotes[len(e.quotes)-1].Strike*farthest)
		if len(e.pairs) == 0 {
			continue
		}
		implied, stdErr := e.forward(c.Discount.Discount(e.time))
		if miss := math.Abs(math.Log(given/implied)) - drift*max(1, e.time) - 3*stdErr; miss > worst {
			worst = miss
			cause = fmt.Sprintf("the forward that was given is %.6g at %.3g years, but put-call parity implies %.6g", given, e.time, implied)
		}
	}
	if !isNear {
		e := expiries[0]
		allowed := fmt.Sprintf("near the strikes, %v to %v; check the spot, and whether they are in thousandths or another unit",
			e.quotes[0].Strike, e.quotes[len(e.quotes)-1].Strike)
		return check.Invalid("market: the forward", fmt.Sprintf("%.6g", c.Forward.Forward(e.time)), allowed)
	}
	if cause != "" {
		c.warn(CurveMismatch, cause, "check the spot and the dividend yield, or the column of forwards")
	}
	return nil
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
			if intrinsic := q.Intrinsic(forward); intrinsic > inTheMoney*forward {
				deep++
				if q.Ask < share*discount*intrinsic {
					tooCheap++
				}
			}
		}
	}
	const field, unit, farthest = "market: the size of most premiums", "per unit of the asset, in the strike's currency", 50.0
	switch {
	case len(strikes) > 0 && math.Abs(math.Log(median(strikes, nil))) > math.Log(farthest):
		size := fmt.Sprintf("%.3g times the forward", median(strikes, nil))
		return check.Invalid("market: the median strike", size, "in the forward's unit, not in thousandths or as a share")
	case 2*tooDear > priced:
		return check.Invalid(field, "over the asset's price, as if per contract", unit)
	case 2*tooCheap > deep:
		return check.Invalid(field, "far under their intrinsic value, as if in units of the asset or the forward were wrong", unit)
	}
	return nil
}

// checkQuotes flags a chain of which much was left out for contradicting the rest, or whose volatility is absurd.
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
		q, twin := left.Quote, used[left.Quote.Option]
		if left.Reason == Repeated && (q.Bid > twin.Ask || q.Ask < twin.Bid || q.Ask == 0 && q.Vol != twin.Vol && q.Put == twin.Put) {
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

	// Only a pegged currency is under the first, and nothing listed is over the second for long.
	const lowVol, highVol = 0.02, 4.0
	var vols []float64
	for _, s := range c.Slices {
		vols = append(vols, s.AtTheMoneyVol())
	}
	if vol := median(vols, nil); vol < lowVol || vol > highVol {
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
			below, above = below || distance < near, above || distance > -near
		}
	}
	if below != above {
		c.warn(DoubtfulUnit, "every strike is far to one side of the forward", "check the spot, and that the strikes are prices")
	}
}
