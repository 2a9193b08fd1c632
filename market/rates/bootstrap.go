package rates

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/curve"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/market"
)

// MaxQuotes limits a bootstrap.
const MaxQuotes = 500

// Quote is the par rate of a swap or a deposit, as a decimal.
type Quote struct {
	Swap Swap
	Rate float64
}

// Settings shape a bootstrap. The zero value gives a curve that both discounts and projects.
type Settings struct {
	// Discount, if not nil, discounts the quotes' payments. The result is then the projection curve of their index.
	Discount market.DiscountCurve
}

// logLinear is a curve while it is being built.
type logLinear struct{ log curve.Linear }

func (c *logLinear) Discount(t float64) float64 { return math.Exp(c.log.At(t)) }

// Bootstrap returns the curve on which every quote is at par. They may come in any order. It has a pillar at the
// last time that each reads it, and is otherwise as from market.NewDiscountCurve.
func Bootstrap(quotes []Quote, settings Settings) (market.DiscountCurve, error) {
	if err := check.Within("rates: the number of quotes", len(quotes), 1, MaxQuotes); err != nil {
		return nil, err
	}
	if err := check.Optional("rates: Discount", settings.Discount); err != nil {
		return nil, err
	}
	order, pillars := make([]int, len(quotes)), make([]float64, len(quotes))
	for i, q := range quotes {
		const largest = 1 // more was surely meant in per cent
		if err := cmp.Or(q.Swap.Validate(), check.Within("Rate", q.Rate, -largest, largest)); err != nil {
			return nil, fmt.Errorf("rates: quotes[%d]: %w", i, err)
		}
		order[i] = i
		pillars[i] = settings.pillar(q.Swap)
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(pillars[i], pillars[j]) })

	built := &logLinear{curve.Linear{Times: []float64{0}, Values: []float64{0}}}
	curves := Curves{Discount: settings.Discount, Projection: built}
	if settings.Discount == nil {
		curves.Discount = built
	}
	factors := []float64{1}
	for _, i := range order {
		if err := built.extend(quotes[i], pillars[i], curves); err != nil {
			return nil, fmt.Errorf("rates: quotes[%d]: %w", i, err)
		}
		factors = append(factors, built.Discount(pillars[i]))
	}
	return market.NewDiscountCurve(built.log.Times, factors)
}

// pillar returns the last time at which a swap reads the curve that is being built.
func (s Settings) pillar(swap Swap) (last float64) {
	for _, p := range swap.Floating {
		last = max(last, p.End)
	}
	if s.Discount == nil {
		for _, p := range slices.Concat(swap.Fixed, swap.Floating) {
			last = max(last, p.Pay)
		}
	}
	return last
}

// extend adds the pillar that puts a quote at par.
func (c *logLinear) extend(q Quote, pillar float64, curves Curves) error {
	const (
		sameTime  = 1e-6  // years
		tolerance = 1e-10 // in the par rate
		firstStep = 0.01  // of the search for the forward rate
		// No market has had a forward rate outside these.
		lowest, highest = -0.5, 3
	)
	last := len(c.log.Times) - 1
	length := pillar - c.log.Times[last]
	if length < sameTime {
		return check.Invalid("its last time", pillar, "different from every other quote's")
	}
	c.log.Times = append(c.log.Times, pillar)
	c.log.Values = append(c.log.Values, 0)
	// miss sets the forward rate since the last pillar, and returns the error in the par rate.
	miss := func(forward float64) float64 {
		c.log.Values[last+1] = c.log.Values[last] - forward*length
		rate, _ := q.Swap.par(curves)
		return rate - q.Rate
	}
	forward, err := solve.Root(miss, max(q.Rate, lowest), firstStep, lowest, highest)
	isAtPar := err == nil && math.Abs(miss(forward)) < tolerance // which also leaves the curve at the root
	if !isAtPar {
		return check.Invalid("Rate", q.Rate, "one that a forward rate from −50% to 300% can give, after the earlier quotes")
	}
	return nil
}
