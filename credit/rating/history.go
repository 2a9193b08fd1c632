package rating

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/draw"
	"github.com/riskmc/riskmc/mc"
)

// History is what was seen of one firm. Times are years since the study began.
type History struct {
	// Changes starts with the first rating seen.
	Changes []Change
	// End is when the firm was last seen, if it did not default.
	End        float64
	Covariates Covariates
}

// Change is a new rating.
type Change struct {
	Time   float64
	Rating int
}

func (h History) validate(ratings, covariates int) error {
	if len(h.Changes) == 0 {
		return check.Missing("Changes")
	}
	before := Change{-1, -1}
	for i, c := range h.Changes {
		isLater := c.Time >= 0 && c.Time > before.Time && c.Time <= mc.MaxTime
		isOtherRating := c.Rating >= 0 && c.Rating < ratings && c.Rating != before.Rating
		isAfterDefault := before.Rating == ratings-1
		if !isLater || !isOtherRating || isAfterDefault {
			const allowed = "later than the last, in years from 0 to 1,000, to another rating of the scale, " +
				"and not after default"
			return check.Invalid(fmt.Sprintf("Changes[%d]", i), fmt.Sprint(c), allowed)
		}
		before = c
	}
	if before.Rating == ratings-1 {
		return h.Covariates.validate(covariates)
	}
	return cmp.Or(check.Within("End", h.End, before.Time, mc.MaxTime), h.Covariates.validate(covariates))
}

// Simulate returns synthetic histories of firms from time 0 to a horizon, which
// share one path of each frailty. A nil source means the global one of math/rand/v2.
func (m Model) Simulate(firms []Firm, horizon float64, source rand.Source) ([]History, error) {
	c, err := m.prepare(firms...)
	if err := cmp.Or(err, check.Within("rating: the horizon", horizon, 0, mc.MaxTime)); err != nil {
		return nil, err
	}
	s := draw.From(source)
	frailties := c.newFrailties(horizon)
	c.drawFrailties(frailties, s)
	histories := make([]History, len(firms))
	for i, firm := range firms {
		h := &histories[i]
		*h = History{Changes: []Change{{Time: 0, Rating: firm.Rating}}, End: horizon, Covariates: firm.Covariates}
		record := func(change Change) { h.Changes = append(h.Changes, change) }
		if err := c.walk(firm, c.schedule(firm, horizon), frailties, s, record); err != nil {
			return nil, err
		}
	}
	return histories, nil
}

// stretch is a time over which a firm's intensities are constant.
type stretch struct {
	from, to    float64
	multipliers [trends][]float64
}

func (c *chain) schedule(firm Firm, horizon float64) (stretches []stretch) {
	firm.Covariates.pieces(0, horizon, func(from, to float64, z []float64) {
		stretches = append(stretches, stretch{from, to, c.multipliers(z)})
	})
	return stretches
}

// maxChanges ends the walk of a firm whose intensities are absurd.
const maxChanges = 100_000

// walk simulates one firm exactly. It moves when its integrated intensity has used up an exponential budget.
func (c *chain) walk(firm Firm, stretches []stretch, frailties [][]float64, s draw.Source, visit func(Change)) error {
	budget := -math.Log(s.Uniform())
	rating := firm.Rating
	changes := 0
	now, until := c.trendOn(firm)
	for _, st := range stretches {
		frailty := frailties[int(st.from)]
		rate := func(to int) float64 {
			g := c.group[rating][to]
			return c.Baseline[rating][to] * st.multipliers[now][g] * frailty[g]
		}
		for t := st.from; t < st.to; {
			if t >= until {
				now, until = calm, math.Inf(1)
			}
			var total float64
			for to := range c.Baseline {
				total += rate(to)
			}
			// The budget may last until the intensities next change.
			end := min(st.to, until)
			if total*(end-t) <= budget {
				budget -= total * (end - t)
				t = end
				continue
			}
			if changes == maxChanges {
				return check.Invalid("rating: a firm's number of changes", changes, "fewer; the intensities are too high")
			}

			// Draw the next rating in proportion to its intensity.
			next := 0
			u := total * s.Uniform()
			for to := 0; to < len(c.Baseline) && u >= 0; to++ {
				if rate(to) > 0 {
					next = to
					u -= rate(to)
				}
			}
			t += budget / total
			budget = -math.Log(s.Uniform())
			changes++
			if c.Momentum > 0 {
				now, until = trendOf(rating, next), t+c.Momentum
			}
			rating = next
			visit(Change{t, rating})
			if rating == len(c.Baseline)-1 {
				return nil
			}
		}
	}
	return nil
}
