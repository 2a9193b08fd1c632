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

// Fit finds the model of greatest likelihood, from histories that may start late
// and be censored. A frailty is fitted by Monte Carlo EM. A transition that never
// occurs gets intensity 0.
func Fit(ctx context.Context, histories []History, spec Spec) (*Fitted, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	groups, err := groupsOf(spec.Ratings, spec.Groups)
	if err := cmp.Or(err, checkMomentum(spec.Momentum)); err != nil {
		return nil, err
	}
	spells, err := cutSpells(histories, spec.Ratings, spec.Momentum)
	if err != nil {
		return nil, err
	}
	fitted := &Fitted{Frailties: make([][]float64, len(spec.Groups))}
	fitted.Model.Momentum = spec.Momentum
	covariates := len(spells[0].z)
	fits := []*groupFit{nil} // numbered as in groups, where 0 is none
	for g, group := range spec.Groups {
		isOwn := func(s spell) bool { return s.next != noChange && groups[s.rating][s.next] == g+1 }
		fit, err := group.fit(ctx, spells, spec.Ratings, isOwn, mc.NewStream(spec.Seed, uint64(g)))
		if err != nil {
			return nil, fmt.Errorf("rating: Groups[%d]: %w", g, err)
		}
		fitted.Model.Groups = append(fitted.Model.Groups, group.fitted(fit.beta, fit.alpha, covariates))
		fitted.StdErr.Groups = append(fitted.StdErr.Groups, group.fitted(fit.betaErrors(), fit.alphaError, covariates))
		fits = append(fits, fit)
		if fit.alpha > 0 {
			fitted.Frailties[g] = fit.frailties
		}
	}
	fitted.Model.Baseline, fitted.StdErr.Baseline = fitBaseline(spells, groups, fits)
	fitted.LogLikelihood, err = fitted.Model.LogLikelihood(histories)
	if err != nil {
		return nil, err
	}
	return fitted, nil
}

// fitBaseline returns the baseline intensities, and their standard errors. That of a transition in no group is its
// count over the time spent in its rating. One in a group has its share of the group's level at that rating.
func fitBaseline(spells []spell, groups [][]int, fits []*groupFit) (baseline, stdErr [][]float64) {
	ratings := len(groups)
	counts := newRows(ratings, ratings)
	times := make([]float64, ratings)
	for _, s := range spells {
		times[s.rating] += s.length
		if s.next != noChange {
			counts[s.rating][s.next]++
		}
	}
	baseline, stdErr = newRows(ratings, ratings), newRows(ratings, ratings)
	for h, row := range counts {
		for j, count := range row {
			if count == 0 {
				continue
			}
			rate := count / times[h]
			variance := 1 / count // of the rate's logarithm
			if fit := fits[groups[h][j]]; fit != nil {
				level, levelVariance := fit.level(h)
				rate = level * count / fit.counts[h]
				variance = variance - 1/fit.counts[h] + levelVariance
			}
			baseline[h][j] = rate
			stdErr[h][j] = rate * math.Sqrt(variance)
		}
	}
	return baseline, stdErr
}

func newRows(rows, columns int) [][]float64 {
	return slices.Collect(slices.Chunk(make([]float64, rows*columns), columns))
}

// fit fits a group to the covariates that it uses. It counts some spells' transitions as its own.
func (g Group) fit(
	ctx context.Context, spells []spell, ratings int, isOwn func(spell) bool, stream *mc.Stream,
) (*groupFit, error) {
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
