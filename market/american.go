package market

import (
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/black"
)

// carry is the market of one expiry, as far as early exercise depends on it. Dividends are spread evenly.
type carry struct {
	time, spot, forward, discount float64
	american                      americanQuotes
}

// americanQuotes says which of a chain's quotes count as American.
type americanQuotes int

const (
	noneAmerican americanQuotes = iota
	// statedAmerican is those whose Style says so.
	statedAmerican
	// guessedAmerican adds those of an UnknownStyle.
	guessedAmerican
)

func (e *expiry) isAmerican(q Quote) bool {
	return e.carry != nil && (q.Style == American || q.Style == UnknownStyle && e.carry.american == guessedAmerican)
}

// treeSteps gives a premium for early exercise to about 2% of itself.
const treeSteps = 64

// premium returns what early exercise adds to an option's price: the difference of two prices on one binomial tree.
func (c *carry) premium(o Option, deviation float64) float64 {
	sign := 1.0
	if o.Put {
		sign = -1
	}
	// Waiting is never worse for a call with no dividend, or a put with no interest.
	if o.Put && c.discount >= 1 || !o.Put && c.discount <= 1 && c.discount*c.forward >= c.spot {
		return 0
	}
	// The price moves by growth·(1 ± move), with equal chances.
	move := math.Tanh(deviation / math.Sqrt(treeSteps))
	growth := math.Pow(c.forward/c.spot, 1.0/treeSteps)
	halfDiscount := math.Pow(c.discount, 1.0/treeSteps) / 2

	// At the expiry, from the lowest node up.
	var price, american, european [treeSteps + 1]float64
	price[0] = c.forward * math.Pow(1-move, treeSteps)
	for i := range price {
		if i > 0 {
			price[i] = price[i-1] * (1 + move) / (1 - move)
		}
		american[i] = max(sign*(price[i]-o.Strike), 0)
	}
	european = american

	// Step back to today. Node i comes before nodes i, after a fall, and i+1.
	undoFall := 1 / (growth * (1 - move))
	for step := treeSteps; step > 0; step-- {
		for i := range step {
			price[i] *= undoFall
			european[i] = halfDiscount * (european[i] + european[i+1])
			american[i] = halfDiscount * (american[i] + american[i+1])
			exercised := sign * (price[i] - o.Strike)
			if exercised > american[i] {
				american[i] = exercised
			}
		}
	}
	return american[0] - european[0]
}

// deviation returns the one that an American quote implies, or zero.
func (c *carry) deviation(q Quote) (deviation float64) {
	// The premium changes slowly with the deviation, so each pass gains about a digit.
	const passes = 3
	var premium float64
	for pass := range passes {
		timeValue := (q.mid()-premium)/c.discount - q.Intrinsic(c.forward)
		if !(timeValue > 0 && timeValue < min(c.forward, q.Strike)) {
			return 0
		}
		deviation, _ = black.Deviation(c.forward, q.Strike, timeValue) // it is within its bounds
		if pass < passes-1 {
			premium = c.premium(q.Option, deviation)
		}
	}
	return deviation
}

// premiumOf returns the part of a quote's price that pays for early exercise.
func (c *carry) premiumOf(q Quote) float64 { return c.premium(q.Option, c.deviation(q)) }

// setCarry values early exercise in the pairs, at the volatility of the option that is out of the money.
func (e *expiry) setCarry(c carry) {
	e.carry = &c
	for i := range e.pairs {
		p := &e.pairs[i]
		outOfTheMoney := p.call
		if p.strike < c.forward {
			outOfTheMoney = p.put
		}
		deviation := c.deviation(outOfTheMoney)
		if e.isAmerican(p.call) {
			p.earlyCall = c.premium(p.call.Option, deviation)
		}
		if e.isAmerican(p.put) {
			p.earlyPut = c.premium(p.put.Option, deviation)
		}
	}
}

// fitAmerican fits parity with premiums for early exercise. They depend on the rate and the forwards, which
// depend on them, so it goes round a few times.
func fitAmerican(expiries []*expiry, american americanQuotes) {
	const passes = 4
	// Under the least rate a premium is too small to be scaled to another.
	const leastRate, mostRate = 0.005, 0.5
	rate := usualRate
	for range passes {
		var spot float64
		for _, e := range expiries {
			if len(e.pairs) == 0 {
				continue
			}
			discount := math.Exp(-rate * e.time)
			forward, _ := e.forward(discount)
			spot = max(spot, discount*forward) // dividends only lower it
			e.setCarry(carry{time: e.time, spot: spot, forward: forward, discount: discount, american: american})
			line := e.fitLine(1 - discount)
			if line.discount > 0 {
				e.line = line
			}
		}
		pooled := poolRates(expiries)
		if pooled.stdErr < knownRateError {
			rate = min(max(pooled.rate, leastRate), mostRate)
		}
	}
}

// fitParity fits each expiry's line, with early exercise if the quotes say or show that they have it.
func (c *Chain) fitParity(expiries []*expiry) americanQuotes {
	var has [American + 1]bool
	for _, e := range expiries {
		e.line = e.fitLine(1)
		for _, q := range e.quotes {
			has[q.Style] = has[q.Style] || q.Ask > 0
		}
	}
	var looksAmerican bool
	if has[UnknownStyle] {
		looksAmerican, c.styleError = guessStyle(expiries)
	}
	american, cause := statedAmerican, "the options are American"
	switch {
	case looksAmerican:
		american, cause = guessedAmerican, "put-call parity bends as it does for American options"
	case !has[American]:
		return noneAmerican
	}

	before := poolRates(expiries)
	fitAmerican(expiries, american)
	after := poolRates(expiries)
	cause += ", so a premium for early exercise was estimated and taken out"
	if after.stdErr < knownRateError {
		cause += fmt.Sprintf(", which moves parity's rate from %.1f%% to %.1f%%", 100*before.rate, 100*after.rate)
	}
	c.warn(EarlyExercise, cause, "check the rate and the forwards, or give them")
	return american
}

// guessStyle reports whether early exercise explains the pairs clearly better than a straight line does. If it explains
// them only as well, rateError is what it would add to the rate.
func guessStyle(expiries []*expiry) (isAmerican bool, rateError float64) {
	sample := thinPairs(expiries)
	var pairs float64
	for _, e := range sample {
		pairs += float64(len(e.pairs))
	}

	// The cost of the misses without early exercise, and then with it.
	const exactFit = 1e-12
	straight := totalCost(sample)
	if straight <= exactFit*pairs {
		return false, 0
	}
	european := poolRates(sample)
	fitAmerican(sample, guessedAmerican)
	bent := totalCost(sample)

	// Rounding to a tick leaves about this cost on each pair, of which neither fit can be blamed.
	const roundingCost = 0.002
	// The gain in log-likelihood on each pair, twice over, if the misses are normal with an unknown scale.
	const leastGain, leastEvidence = 0.1, 10
	gain := math.Log((straight + roundingCost*pairs) / (bent + roundingCost*pairs))
	if straight > roundingCost*pairs && gain > leastGain && gain*pairs > leastEvidence {
		return true, 0
	}

	// Few markets that list American options have had higher rates.
	const likeliestRate = 0.07
	american := poolRates(sample)
	sparePairs := pairs - 2*float64(len(sample)) // two of each expiry's only fix its line
	fitsAsWell := sparePairs*math.Log(bent/straight) < leastEvidence
	if fitsAsWell && american.rate < likeliestRate && european.stdErr < knownRateError {
		return false, math.Abs(american.rate - european.rate)
	}
	return false, 0
}

// thinPairs returns the expiries that could show a bend, each with a sample of its pairs and a straight line through
// them. A sample of the strikes shows a bend as well as all of them.
func thinPairs(expiries []*expiry) (sample []*expiry) {
	const fewestPairs, mostPairs = 3, 24
	for _, e := range expiries {
		if len(e.pairs) < fewestPairs {
			continue
		}
		thinned := &expiry{time: e.time}
		for chunk := range slices.Chunk(e.pairs, (len(e.pairs)+mostPairs-1)/mostPairs) {
			thinned.pairs = append(thinned.pairs, chunk[len(chunk)/2])
		}
		thinned.line = thinned.fitLine(1)
		sample = append(sample, thinned)
	}
	return sample
}

// totalCost returns that of the pairs' misses from their lines.
func totalCost(expiries []*expiry) (cost float64) {
	for _, e := range expiries {
		cost += e.line.cost
	}
	return cost
}
