package market

import (
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/curve"
)

// Standard errors of a rate, of interest or of a forward's growth.
const (
	// pillarRateError lets an expiry have a rate of its own. The others' are interpolated.
	pillarRateError = 0.005
	// knownRateError lets a rate be extrapolated.
	knownRateError = 0.025
	// unknownRateError is that of taking interest to be zero, and unknownYieldError that of taking dividends to be.
	unknownRateError, unknownYieldError = 0.05, 0.02
	// widestCurve is as far as a real curve's rates are from their median, within the life of listed options.
	widestCurve = 0.035
)

// Uncertainty returns the standard errors of the chain's discount factor and forward for a time, as shares of them.
// They come from the quotes' spreads, and grow past the last expiry. They are zero for a curve that was given.
func (c *Chain) Uncertainty(t float64) (discount, forward float64) {
	if c.discountError.Times != nil {
		discount = c.discountError.At(t)
	}
	if c.forwardError.Times != nil {
		forward = c.forwardError.At(t)
	}
	return discount, forward
}

// implyCurves builds whichever curves the chain lacks, and checks those that it has.
func (c *Chain) implyCurves(expiries []*expiry) error {
	american := c.fitParity(expiries)
	hasForward := c.Forward != nil
	if c.Discount != nil {
		c.checkDiscount(expiries)
	} else if err := c.implyDiscount(expiries); err != nil {
		return err
	}
	if !hasForward {
		if err := c.implyForward(expiries); err != nil {
			return err
		}
	}
	if american != noneAmerican {
		// The premiums so far were for one flat rate.
		for _, e := range expiries {
			forward, discount := c.Forward.Forward(e.time), c.Discount.Discount(e.time)
			spot := max(c.Forward.Forward(0), discount*forward)
			e.setCarry(carry{time: e.time, spot: spot, forward: forward, discount: discount, american: american})
		}
		if !hasForward {
			if err := c.implyForward(expiries); err != nil {
				return err
			}
		}
	}
	if hasForward || slices.ContainsFunc(expiries, func(e *expiry) bool { return e.givenForward > 0 }) {
		return c.checkForward(expiries)
	}
	return nil
}

// rateEstimate is a continuously compounded rate, with its standard error.
type rateEstimate struct{ rate, stdErr float64 }

// rate returns the zero rate of the expiry's line. Its error is infinite if there is none.
func (e *expiry) rate() rateEstimate {
	if e.line.discount == 0 {
		return rateEstimate{0, math.Inf(1)}
	}
	return rateEstimate{-math.Log(e.line.discount) / e.time, e.line.discountError / e.line.discount / e.time}
}

// poolRates returns the one flat rate that best explains all expiries.
func poolRates(expiries []*expiry) rateEstimate {
	var sum, weights float64
	for _, e := range expiries {
		r := e.rate()
		sum += r.rate / (r.stdErr * r.stdErr)
		weights += 1 / (r.stdErr * r.stdErr)
	}
	if weights == 0 {
		return rateEstimate{0, math.Inf(1)}
	}
	return rateEstimate{sum / weights, 1 / math.Sqrt(weights)}
}

// pillars holds the logarithms of a curve's points, and their standard errors.
type pillars struct{ logs, errors curve.Linear }

func (p *pillars) add(t, log, stdErr float64) {
	p.logs.Times = append(p.logs.Times, t)
	p.logs.Values = append(p.logs.Values, log)
	p.errors.Times = append(p.errors.Times, t)
	p.errors.Values = append(p.errors.Values, stdErr)
}

// implyDiscount builds the curve through the expiries whose factor is given, or well determined by parity. If there
// are none, it pools them all into one rate. A rate that is still not known is not extrapolated.
func (c *Chain) implyDiscount(expiries []*expiry) error {
	var p pillars
	p.add(0, 0, 0)
	usual := medianRate(expiries)
	for _, e := range expiries {
		r := e.rate()
		switch {
		case e.givenDiscount > maxDiscount:
			cause := check.Invalid("discount", e.givenDiscount, "a factor such as 0.97, not a number of per cent")
			return &check.LineError{Line: e.quotes[0].Line, Err: cause}
		case e.givenDiscount > 0:
			p.add(e.time, math.Log(e.givenDiscount), 0)
		case r.stdErr <= pillarRateError && math.Abs(r.rate-usual) > widestCurve:
			const cause = "put-call parity gives a rate of %.1f%% at %.3g years, which was left out, and about %.1f%% elsewhere"
			const remedy = "look for stale quotes at that expiry, or give a rate"
			c.warn(DoubtfulQuotes, fmt.Sprintf(cause, 100*r.rate, e.time, 100*usual), remedy)
		case r.stdErr <= pillarRateError:
			p.add(e.time, -r.rate*e.time, r.stdErr*e.time)
		}
	}

	// Past the last pillar the curve keeps its zero rate. With no pillar, it has the pooled one.
	pooled := poolRates(expiries)
	n := len(p.logs.Times) - 1
	switch {
	case n > 0:
		p.logs.Tail = p.logs.Values[n] / p.logs.Times[n]
		p.errors.Tail = p.errors.Values[n] / p.logs.Times[n]
	case !slices.ContainsFunc(expiries, func(e *expiry) bool { return len(e.pairs) > 1 }):
		return unknownCurve("discount")
	case pooled.stdErr <= knownRateError:
		p.logs.Tail, p.errors.Tail = -pooled.rate, pooled.stdErr
	default:
		// Up to the last expiry, a plausible rate does no harm, and keeps each call and put at its price.
		if pooled.rate < lowRate || pooled.rate > highRate {
			pooled.rate = 0
		}
		last := expiries[len(expiries)-1].time
		p.add(last, -pooled.rate*last, min(pooled.stdErr, unknownRateError)*last)
		p.errors.Tail = unknownRateError
		const cause = "the spreads are too wide for put-call parity to give an interest rate, so it is 0 after %.3g years"
		c.warn(UnknownRate, fmt.Sprintf(cause, last), "give a rate")
	}
	c.Discount, c.discountError = &pointCurve{p.logs}, p.errors
	c.checkRates(p.logs)
	c.doubtStyle(expiries)
	return nil
}

// medianRate returns that of the expiries that determine one, or NaN if they are too few to outvote any.
func medianRate(expiries []*expiry) float64 {
	var rates []float64
	for _, e := range expiries {
		r := e.rate()
		if r.stdErr <= pillarRateError {
			rates = append(rates, r.rate)
		}
	}
	const fewestToOutvote = 3
	if len(rates) < fewestToOutvote {
		return math.NaN()
	}
	return median(rates, nil)
}

// doubtStyle widens the discount curve's errors by what early exercise would do to it, and flags that if it is much.
func (c *Chain) doubtStyle(expiries []*expiry) {
	const tolerated = 0.02 // of the last discount factor
	last := expiries[len(expiries)-1]
	if last.givenDiscount > 0 {
		return
	}
	for i, t := range c.discountError.Times {
		c.discountError.Values[i] = math.Hypot(c.discountError.Values[i], c.styleError*t)
	}
	c.discountError.Tail = math.Hypot(c.discountError.Tail, c.styleError)
	if c.styleError*last.time > tolerated {
		const cause = "the strikes are too few to show whether the options are American, " +
			"which would move parity's rate by %.1f points"
		c.warn(DoubtfulQuotes, fmt.Sprintf(cause, 100*c.styleError), "give their style, or a rate")
	}
}

func unknownCurve(name string) error {
	allowed := "given, or in a " + name + " column, or implied by calls and puts with bids at two strikes of one expiry"
	return check.Invalid("market: the "+name+" curve", "unknown", allowed)
}

// implyForward builds the curve through every expiry that gives or implies a forward. Outside them it grows at their
// average rate if they determine one, and otherwise at the rate of interest.
func (c *Chain) implyForward(expiries []*expiry) error {
	var p pillars
	for _, e := range expiries {
		if e.givenForward > 0 {
			p.add(e.time, math.Log(e.givenForward), 0)
		} else if len(e.pairs) > 0 {
			forward, stdErr := e.forward(c.Discount.Discount(e.time))
			if forward > 0 && check.IsFinite(forward+stdErr) {
				p.add(e.time, math.Log(forward), stdErr)
			}
		}
	}
	n := len(p.logs.Times) - 1
	if n < 0 {
		return unknownCurve("forward")
	}

	first, last := p.logs.Times[0], p.logs.Times[n]
	growth := rateEstimate{
		rate:   (p.logs.Values[n] - p.logs.Values[0]) / (last - first),
		stdErr: math.Hypot(p.errors.Values[0], p.errors.Values[n]) / (last - first),
	}
	if !(growth.stdErr <= unknownYieldError) { // as with one expiry, where it is not finite
		growth.rate = -math.Log(c.Discount.Discount(last)) / last
		growth.stdErr = math.Hypot(unknownYieldError, c.discountError.Tail)
	}

	// That growth leads back to a spot, and on past the last expiry.
	var all pillars
	all.add(0, p.logs.Values[0]-growth.rate*first, p.errors.Values[0]+growth.stdErr*first)
	for i, t := range p.logs.Times {
		all.add(t, p.logs.Values[i], p.errors.Values[i])
	}
	all.logs.Tail, all.errors.Tail = growth.rate, growth.stdErr
	c.Forward, c.forwardError = &pointCurve{all.logs}, all.errors
	return nil
}
