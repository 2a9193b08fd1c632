package exact

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
)

// Estimator holds the free choices of the Poisson method. On a step of length Δ, it estimates exp(−∫φ) with no bias by
//
//	exp(−c·Δ)/(p(N)·N!) · Π (c − φ(X(Vᵢ)))/q(Vᵢ)
//
// where N has the law p, and the N times V have the density q: the thesis's (1.7). The variance is least for a Poisson
// law p of mean ∫|c − φ|, and for q in proportion to |c − φ|. The zero value chooses them from both ends of each step.
type Estimator struct {
	// Count is p, such as a distuv.Poisson. It must allow every count. Nil means Poisson's law, of mean 1 + Δ·|the
	// change in φ|.
	Count CountLaw
	// Times is q, for shares of the step from 0 to 1, such as a distuv.Beta. Nil means uniform.
	Times TimeLaw
	// Centre is c. Nil means the mean of φ at both ends, plus the mean count over Δ.
	Centre *float64
}

// A CountLaw is a law on 0, 1, 2 and so on.
type CountLaw interface {
	Prob(n float64) float64
}

// A TimeLaw has a positive density between 0 and 1.
type TimeLaw interface {
	Prob(u float64) float64
	Quantile(p float64) float64
}

func (e Estimator) isSet() bool { return e.Count != nil || e.Times != nil || e.Centre != nil }

// estimator is a valid Estimator, with its Count as a table.
type estimator struct {
	Estimator
	probabilities []float64
	meanCount     float64
}

func (e Estimator) prepare() (*estimator, error) {
	const mostCounts, rounding = 2000, 1e-9
	// A law that stops before this many drops terms of the exponential's series that matter.
	const fewestCounts = 12
	prepared := &estimator{Estimator: e}
	if err := cmp.Or(check.Optional("exact: Count", e.Count), check.Optional("exact: Times", e.Times)); err != nil {
		return nil, err
	}
	if e.Centre != nil && !check.IsFinite(*e.Centre) {
		return nil, check.Finite("exact: Centre", *e.Centre)
	}
	if e.Times != nil && !(e.Times.Quantile(0) == 0 && e.Times.Quantile(1) == 1) {
		return nil, check.Invalid("exact: Times", "a law on another interval", "one on all of 0 to 1")
	}
	if e.Count == nil {
		return prepared, nil
	}
	const negligible = rounding / 1e3 // the probability that the table may leave out
	var total float64
	for n := 0.0; n < fewestCounts || total < 1-negligible && n < mostCounts; n++ {
		p := e.Count.Prob(n)
		if !(p > 0) {
			return nil, check.Invalid("exact: the count that Count leaves out", n, "none, or the estimate is biased")
		}
		prepared.probabilities = append(prepared.probabilities, p)
		prepared.meanCount += n * p
		total += p
	}
	return prepared, check.Within("exact: the sum of Count's probabilities", total, 1-rounding, 1+rounding)
}

// drawCount returns N, its mean, and the logarithm of 1/(p(N)·N!). It takes the change in φ over the step.
func (p *proposal) drawCount(change float64) (count int, mean, logWeight float64) {
	e := p.estimator
	if e.Count == nil { // count the arrivals of a Poisson process up to the mean
		mean = 1 + p.dt*math.Abs(change)
		for arrival := exponential(p.Stream); arrival < mean && p.spend(); arrival += exponential(p.Stream) {
			count++
		}
		return count, mean, mean - float64(count)*math.Log(mean)
	}
	// Invert the table's CDF.
	u := p.Stream.Uniform() - e.probabilities[0]
	for u > 0 && count+1 < len(e.probabilities) {
		count++
		u -= e.probabilities[count]
	}
	logFactorial, _ := math.Lgamma(float64(count + 1))
	return count, e.meanCount, -math.Log(e.probabilities[count]) - logFactorial
}

// general estimates exp(−∫φ) on a plain bridge to y, by the choices of an Estimator.
func (p *proposal) general(y float64) float64 {
	e := p.estimator
	start, end := p.phi(p.x), p.phi(y)
	count, mean, logWeight := p.drawCount(end - start)
	centre := (start+end)/2 + mean/p.dt
	if e.Centre != nil {
		centre = *e.Centre
	}

	p.shares = p.shares[:0]
	for range count {
		u := p.Stream.Uniform()
		if e.Times != nil {
			u = e.Times.Quantile(u)
		}
		p.shares = append(p.shares, u)
	}
	slices.Sort(p.shares)

	// Follow the bridge through those shares of the step, and take a factor at each.
	weight := math.Exp(logWeight - centre*p.dt)
	x := p.x
	var before float64
	for _, u := range p.shares {
		if before < 1 {
			along := (u - before) / (1 - before)
			x += along*(y-x) + math.Sqrt((u-before)*(1-along)*p.dt)*p.Stream.Normal()
		}
		before = u
		weight = weight * (centre - p.phi(x)) * p.dt
		if e.Times != nil {
			weight /= e.Times.Prob(u)
		}
	}
	return weight
}
