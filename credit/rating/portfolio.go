package rating

import (
	"cmp"
	"context"
	"math"
	"sort"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// Portfolio is firms that share a model's frailties.
type Portfolio struct {
	Model Model
	Firms []Firm
	// Losses holds each firm's loss on default. Nil means 1.
	Losses []float64
}

// Discretize makes it an mc.Process on at most 1,000 dates, whose level is the loss
// so far. Its other state variables hold the losses to come, so it is not Markov.
func (p Portfolio) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	c, err := p.Model.prepare(p.Firms...)
	steps, gridErr := grid.WithMaxStep(math.Inf(1)).Steps(0)
	if p.Losses != nil {
		err = cmp.Or(
			err,
			check.Length("rating: Losses", len(p.Losses), len(p.Firms)),
			check.Each("rating: Losses", p.Losses, check.Finite),
		)
	}
	if err := cmp.Or(err, gridErr, check.Within("rating: the number of steps", len(steps), 1, 1000)); err != nil {
		return mc.Stepper{}, err
	}
	horizon := steps[len(steps)-1].To
	schedules := make([][]stretch, len(p.Firms))
	for i, firm := range p.Firms {
		schedules[i] = c.schedule(firm, horizon)
	}

	// State 0 is the loss so far, and state k+1 that of step k. The first step simulates them all.
	simulate := func(b *mc.Block) {
		frailties := c.newFrailties(horizon)
		for path := 0; path < b.Len() && !b.Cancelled(); path++ {
			c.drawFrailties(frailties, b.Stream)
			for i, firm := range p.Firms {
				err := c.walk(firm, schedules[i], frailties, b.Stream, func(change Change) {
					if change.Rating == len(c.Baseline)-1 {
						step := sort.Search(len(steps)-1, func(k int) bool { return steps[k].To >= change.Time })
						b.State[1+step][path] += p.loss(i)
					}
				})
				if err != nil {
					b.Fail(err)
					return
				}
			}
		}
	}
	advance := func(k int, b *mc.Block) {
		if k == 0 {
			simulate(b)
		}
		vec.AddScaled(b.State[0], b.State[0], b.State[k+1], 1)
	}
	return mc.Stepper{Steps: steps, Initial: make([]float64, len(steps)+1), Advance: advance}, nil
}

func (p Portfolio) loss(firm int) float64 {
	if p.Losses == nil {
		return 1
	}
	return p.Losses[firm]
}

// Loss returns the mean loss up to a horizon, and its quantiles at some
// probabilities. For the whole distribution, pass the portfolio to mc.Simulate.
func (p Portfolio) Loss(
	ctx context.Context, horizon float64, probabilities []float64, config mc.Config,
) (mean mc.Estimate, quantiles []mc.Estimate, err error) {
	finalLoss := func(out []float64, paths *mc.Paths) { vec.Copy(out, paths.Final()) }
	estimates, err := mc.Run(ctx, p, mc.Grid(horizon, 1), lossPayoff{finalLoss, probabilities}, config)
	if err != nil {
		return mean, nil, err
	}
	return estimates[0], estimates[1:], nil
}

type lossPayoff struct {
	mc.PayoffFunc
	probabilities []float64
}

func (l lossPayoff) Quantiles() (quantiles []mc.Quantile) {
	for _, p := range l.probabilities {
		quantiles = append(quantiles, mc.Quantile{Probability: p})
	}
	return quantiles
}

// DefaultCorrelation returns the correlation of two firms' defaults up to a horizon.
// Only the frailties are simulated; given them, the firms are independent and their
// probabilities exact. Zero Paths means 4,096.
func (m Model) DefaultCorrelation(
	ctx context.Context, a, b Firm, horizon float64, config mc.Config,
) (mc.Estimate, error) {
	c, err := m.prepare(a, b)
	if err != nil {
		return mc.Estimate{}, err
	}
	config.Paths = cmp.Or(config.Paths, 4096)
	paths, err := mc.Simulate(ctx, conditionalDefaults{c, [2]Firm{a, b}}, mc.Grid(horizon, 1), config)
	if err != nil {
		return mc.Estimate{}, err
	}

	// correlation = E[(x − p)·(y − q)]/√(p(1 − p)·q(1 − q)), for probabilities x and y with means p and q.
	x, y := paths.State(0, 0), paths.State(0, 1)
	p, q := stat.Mean(x, nil), stat.Mean(y, nil)
	scale := math.Sqrt(p * (1 - p) * q * (1 - q))
	if !(scale > 0) {
		const allowed = "uncertain, to have a correlation"
		return mc.Estimate{}, check.Invalid("rating: a firm's default", "sure or impossible", allowed)
	}
	terms := make([]float64, len(x))
	for i := range terms {
		terms[i] = (x[i] - p) * (y[i] - q) / scale
	}
	mean, deviation := stat.MeanStdDev(terms, nil)
	return mc.Estimate{Value: mean, StdErr: stat.StdErr(deviation, float64(len(terms))), Batches: len(terms)}, nil
}

// conditionalDefaults has as its state two firms' probabilities of default, given
// the frailties.
type conditionalDefaults struct {
	*chain
	firms [2]Firm
}

func (d conditionalDefaults) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	steps, err := grid.Steps(math.Inf(1))
	advance := func(k int, b *mc.Block) {
		frailties := d.newFrailties(steps[k].To)
		for path := 0; path < b.Len() && !b.Cancelled(); path++ {
			d.drawFrailties(frailties, b.Stream)
			for i, firm := range d.firms {
				f := d.newForecast(firm, 0, drawnFrailties(frailties))
				f.advance(steps[k].To)
				b.State[i][path] = f.probabilities()[len(d.Baseline)-1]
			}
		}
	}
	return mc.Stepper{Steps: steps, Initial: []float64{0, 0}, Advance: advance}, err
}
