package deform

import (
	"cmp"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
)

// Target is the market at one date.
type Target struct {
	Smile market.Smile
	// Forward scales the smile. Zero means 1.
	Forward float64
	// Discount is the market's discount factor. Zero means the sample's own, the
	// mean of 1/numeraire.
	Discount float64
	Buckets  Buckets
}

// Sample deforms values in place, and returns the strikes, starting with 0, at
// which the mean of max(value − strike, 0)/numeraire is now the market's price.
// A nil numeraire is 1/Discount on every path. After an error, values are unchanged.
//
// Equal values that straddle a cut are parted in the order of their paths.
// A bucket that cannot reach its target gives a *BucketError.
func Sample(values, numeraire []float64, target Target) (strikes []float64, err error) {
	n := len(values)
	forward := cmp.Or(target.Forward, 1)
	if n == 0 || check.IsNil(target.Smile) {
		return nil, check.Missing("deform: the values or the Smile")
	}
	err = cmp.Or(
		checkValues(values),
		check.Positive("deform: Forward", forward),
		check.NonNegative("deform: Discount", target.Discount),
		target.Buckets.validate(),
	)
	if numeraire != nil {
		err = cmp.Or(
			err,
			check.Length("deform: numeraire", len(numeraire), n),
			check.Each("deform: numeraire", numeraire, check.Positive),
		)
	}
	if err != nil {
		return nil, err
	}
	scratch := new(arena.Arena)
	r := newRanking(values, scratch)
	above := equalWeights(n)
	var weights []float64
	if numeraire != nil {
		weights, above = r.weigh(numeraire, target.Discount)
	}
	cuts := target.Buckets.cuts(target.Smile, forward, fineShares(n))
	p, err := newPlan(target.Smile, forward, cuts, n, above)
	if err != nil {
		return nil, err
	}
	p.apply(values, &r, weights, scratch)
	for i, b := range p {
		if i == 0 || b.lower > 0 { // above an atom, the second bucket starts at 0 too
			strikes = append(strikes, b.lower)
		}
	}
	return strikes, nil
}

// equalWeights returns the weight from each rank up, for n paths that weigh 1 in all.
func equalWeights(n int) func(rank int) float64 {
	return func(rank int) float64 { return float64(n-rank) / float64(n) }
}

// weigh returns the paths' weights by rank, and their sums from each rank up.
// The cuts depend on these, so it sorts in full.
func (r *ranking) weigh(numeraire []float64, discount float64) (weights []float64, above func(rank int) float64) {
	n := len(numeraire)
	weights, sums := make([]float64, n), make([]float64, n+1)
	for rank := range weights {
		r.settle(rank)
		weights[rank] = 1 / numeraire[r.order[rank]]
	}
	// Kahan's summation carries what each addition loses into the next.
	var lost float64
	for rank := n - 1; rank >= 0; rank-- {
		term := weights[rank] + lost
		sums[rank] = sums[rank+1] + term
		lost = term - (sums[rank] - sums[rank+1])
	}
	// The whole weight is the sample's discount factor over the market's, or 1 if none is given.
	vec.Affine(sums, sums, 1/cmp.Or(discount*float64(n), sums[0]), 0)
	return weights, func(rank int) float64 { return sums[rank] }
}
