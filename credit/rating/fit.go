package rating

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
)

// Spec says what to fit.
type Spec struct {
	Ratings int // with default, the last
	// Groups give the transitions that share coefficients. A Frailty that is not
	// zero is fitted too, with its Alpha as the first guess; Beta is not used.
	Groups []Group
	// Seed is for the frailties' Monte Carlo.
	Seed uint64
}

// Fitted is a fitted model.
type Fitted struct {
	Model Model
	// StdErr has the model's shape, and the standard error of each of its numbers.
	// That of Alpha is +Inf if the data cannot bound it.
	StdErr Model
	// Frailties holds, for each group that has one, its expected value in each year.
	Frailties [][]float64
}

// spell is a time in one rating, with constant covariates and within one year.
type spell struct {
	rating, year int
	next         int // the rating that ends it, or −1
	length       float64
	z            []float64
}

// Fit finds the model of greatest likelihood, from histories that may start late
// and be censored. A frailty is fitted by Monte Carlo EM. A transition that never
// occurs gets intensity 0.
func Fit(ctx context.Context, histories []History, spec Spec) (*Fitted, error) {
	groups, err := groupsOf(spec.Ratings, spec.Groups)
	if err != nil {
		return nil, err
	}
	spells, err := cutSpells(histories, spec.Ratings)
	if err != nil {
		return nil, err
	}
	e := &Fitted{Frailties: make([][]float64, len(spec.Groups))}
	counts, times := newMatrix(spec.Ratings), make([]float64, spec.Ratings)
	e.Model.Baseline, e.StdErr.Baseline = newMatrix(spec.Ratings), newMatrix(spec.Ratings)
	for _, s := range spells {
		if times[s.rating] += s.length; s.next >= 0 {
			counts[s.rating][s.next]++
		}
	}
	fits := []*groupFit{nil}
	for g, group := range spec.Groups {
		fit := newGroupFit(spells, spec.Ratings, func(s spell) bool { return s.next >= 0 && groups[s.rating][s.next] == g+1 })
		if err = group.Frailty.validate(); err == nil {
			err = fit.run(ctx, group.Frailty.Alpha, mc.NewStream(spec.Seed, uint64(g)))
		}
		if err != nil {
			return nil, fmt.Errorf("rating: Groups[%d]: %w", g, err)
		}
		transitions := slices.Clone(group.Transitions)
		e.Model.Groups = append(e.Model.Groups, Group{transitions, fit.beta, Frailty{fit.alpha}})
		e.StdErr.Groups = append(e.StdErr.Groups, Group{transitions, fit.betaErrors(), Frailty{fit.alphaError}})
		if fits = append(fits, fit); fit.alpha > 0 {
			e.Frailties[g] = fit.frailties
		}
	}
	for h, row := range counts {
		for j, count := range row {
			if count == 0 {
				continue
			}
			rate, variance := count/times[h], 1/count
			if fit := fits[groups[h][j]]; fit != nil { // its share of the group's level at this rating
				level, levelVariance := fit.level(h)
				rate, variance = level*count/fit.counts[h], variance-1/fit.counts[h]+levelVariance
			}
			e.Model.Baseline[h][j], e.StdErr.Baseline[h][j] = rate, rate*math.Sqrt(variance)
		}
	}
	return e, nil
}

func newMatrix(n int) [][]float64 { return slices.Collect(slices.Chunk(make([]float64, n*n), n)) }

func cutSpells(histories []History, ratings int) (spells []spell, err error) {
	covariates := 0
	if len(histories) > 0 && len(histories[0].Covariates.Values) > 0 {
		covariates = len(histories[0].Covariates.Values[0])
	}
	if err := check.Within("rating: the number of covariates", covariates, 0, MaxCovariates); err != nil {
		return nil, err
	}
	for i, h := range histories {
		if err := h.validate(ratings, covariates); err != nil {
			return nil, fmt.Errorf("rating: histories[%d]: %w", i, err)
		}
		for k, change := range h.Changes {
			end := Change{h.End, -1}
			if k+1 < len(h.Changes) {
				end = h.Changes[k+1]
			} else if change.Rating == ratings-1 {
				break
			}
			h.Covariates.pieces(change.Time, end.Time, func(from, to float64, z []float64) {
				if spells = append(spells, spell{change.Rating, int(from), -1, to - from, z}); to == end.Time {
					spells[len(spells)-1].next = end.Rating
				}
			})
		}
	}
	if len(spells) == 0 {
		return nil, check.Missing("rating: time observed in the histories")
	}
	return spells, nil
}
