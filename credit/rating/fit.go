package rating

import (
	"cmp"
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
	// Momentum is as in a Model. A history starts with no recent change.
	Momentum float64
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
	// LogLikelihood is the Model's, of the histories.
	LogLikelihood float64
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
	if err := cmp.Or(err, checkMomentum(spec.Momentum)); err != nil {
		return nil, err
	}
	spells, err := cutSpells(histories, spec.Ratings, spec.Momentum)
	if err != nil {
		return nil, err
	}
	e := &Fitted{Frailties: make([][]float64, len(spec.Groups))}
	counts, times := newRows(spec.Ratings, spec.Ratings), make([]float64, spec.Ratings)
	e.Model.Baseline, e.StdErr.Baseline = newRows(spec.Ratings, spec.Ratings), newRows(spec.Ratings, spec.Ratings)
	e.Model.Momentum = spec.Momentum
	for _, s := range spells {
		times[s.rating] += s.length
		if s.next >= 0 {
			counts[s.rating][s.next]++
		}
	}
	fits := []*groupFit{nil}
	for g, group := range spec.Groups {
		isOwn := func(s spell) bool { return s.next >= 0 && groups[s.rating][s.next] == g+1 }
		fit, err := group.fit(ctx, spells, spec.Ratings, isOwn, mc.NewStream(spec.Seed, uint64(g)))
		if err != nil {
			return nil, fmt.Errorf("rating: Groups[%d]: %w", g, err)
		}
		e.Model.Groups = append(e.Model.Groups, group.fitted(fit.beta, fit.alpha, len(spells[0].z)))
		e.StdErr.Groups = append(e.StdErr.Groups, group.fitted(fit.betaErrors(), fit.alphaError, len(spells[0].z)))
		fits = append(fits, fit)
		if fit.alpha > 0 {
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
	e.LogLikelihood, err = e.Model.LogLikelihood(histories)
	if err != nil {
		return nil, err
	}
	return e, nil
}

func newRows(rows, columns int) [][]float64 {
	return slices.Collect(slices.Chunk(make([]float64, rows*columns), columns))
}

// fit fits a group to the covariates that it uses. It counts some spells' transitions as its own.
func (g Group) fit(ctx context.Context, spells []spell, ratings int, isOwn func(spell) bool, stream *mc.Stream) (*groupFit, error) {
	err := g.Frailty.validate()
	for i, index := range g.Uses {
		err = cmp.Or(err, check.Within(fmt.Sprintf("Uses[%d]", i), index, 0, len(spells[0].z)-1))
	}
	if err != nil {
		return nil, err
	}
	if g.Uses != nil {
		spells = slices.Clone(spells)
		for i, s := range spells {
			spells[i].z = make([]float64, len(g.Uses))
			for k, index := range g.Uses {
				spells[i].z[k] = s.z[index]
			}
		}
	}
	fit := newGroupFit(spells, ratings, isOwn)
	return fit, fit.run(ctx, g.Frailty.Alpha, stream)
}

// fitted returns a group with some numbers for the covariates that this one uses, out of a number of them.
func (g Group) fitted(beta []float64, alpha float64, covariates int) Group {
	if g.Uses != nil {
		all := make([]float64, covariates)
		for k, index := range g.Uses {
			all[index] = beta[k]
		}
		beta = all
	}
	return Group{Transitions: slices.Clone(g.Transitions), Beta: beta, Frailty: Frailty{alpha}}
}

func cutSpells(histories []History, ratings int, momentum float64) (spells []spell, err error) {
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
			add := func(from, to float64, now trend) {
				h.Covariates.pieces(from, to, func(from, to float64, z []float64) {
					s := spell{rating: change.Rating, year: int(from), next: -1, length: to - from, z: z}
					if to == end.Time {
						s.next = end.Rating
					}
					if momentum > 0 {
						s.z = slices.Concat(z, [trends][]float64{{0, 0}, {1, 0}, {0, 1}}[now])
					}
					spells = append(spells, s)
				})
			}
			calmFrom := change.Time
			if k > 0 {
				calmFrom = min(change.Time+momentum, end.Time)
				add(change.Time, calmFrom, trendOf(h.Changes[k-1].Rating, change.Rating))
			}
			add(calmFrom, end.Time, calm)
		}
	}
	if len(spells) == 0 {
		return nil, check.Missing("rating: time observed in the histories")
	}
	return spells, nil
}
