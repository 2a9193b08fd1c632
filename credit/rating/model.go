package rating

import (
	"cmp"
	"fmt"
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/check"
)

// Limits on a model.
const (
	MaxRatings    = 50
	MaxCovariates = 100
)

// Model holds the intensities.
type Model struct {
	// Baseline[h][j] is per year. The diagonal and the last row must be zero.
	Baseline [][]float64
	// A transition in no group has no covariates and no frailty.
	Groups []Group
	// Momentum, if it is not zero, is the years for which a change of rating goes on mattering. It adds two
	// covariates after the firm's own: 1 if its last change was an upgrade within that time, and 1 if it was such a
	// downgrade.
	Momentum float64
}

// Transition is a change of rating.
type Transition struct{ From, To int }

// Group is transitions on which the covariates and the frailty act alike.
type Group struct {
	Transitions []Transition
	Beta        []float64
	Frailty     Frailty
	// Uses is for a Spec. If it is not nil, it lists the indexes of the only covariates to fit.
	// The others get a Beta of 0.
	Uses []int
}

// Covariates is a step function of time. Values[i] holds from Times[i] on, and the
// first also before its time. The zero value has no covariates.
type Covariates struct {
	Times  []float64
	Values [][]float64
}

// Constant returns covariates that never change.
func Constant(values ...float64) Covariates { return Covariates{[]float64{0}, [][]float64{values}} }

func (c Covariates) validate(size int) error {
	if len(c.Times)+len(c.Values)+size == 0 {
		return nil
	}
	err := cmp.Or(
		check.Increasing("Covariates.Times", c.Times, check.Finite),
		check.Length("Covariates.Values", len(c.Values), len(c.Times)),
	)
	for i := 0; i < len(c.Values) && err == nil; i++ {
		if len(c.Values[i]) != size || !check.IsFinite(floats.Sum(c.Values[i])) {
			field := fmt.Sprintf("Covariates.Values[%d]", i)
			err = check.Invalid(field, fmt.Sprint(c.Values[i]), fmt.Sprint(size, " finite numbers"))
		}
	}
	return err
}

// pieces cuts a span where the covariates change, and at each whole year.
func (c Covariates) pieces(from, to float64, visit func(from, to float64, z []float64)) {
	for from < to {
		next := sort.Search(len(c.Times), func(i int) bool { return c.Times[i] > from })
		end := min(to, math.Floor(from)+1)
		var z []float64
		if len(c.Values) > 0 {
			z = c.Values[max(next-1, 0)]
		}
		if next < len(c.Times) {
			end = min(end, c.Times[next])
		}
		visit(from, end, z)
		from = end
	}
}

// Firm is a rating today, at time 0, and the covariates foreseen for it.
type Firm struct {
	Rating     int
	Covariates Covariates
	// LastMove matters only with Momentum. Nil means none lately.
	LastMove *Move
}

// groupsOf returns the group of each transition, counted from 1, and 0 for none.
func groupsOf(ratings int, groups []Group) ([][]int, error) {
	if err := check.Within("rating: the number of ratings", ratings, 2, MaxRatings); err != nil {
		return nil, err
	}
	of := make([][]int, ratings)
	for h := range of {
		of[h] = make([]int, ratings)
	}
	for g, group := range groups {
		for _, t := range group.Transitions {
			isOnScale := t.From >= 0 && t.From < ratings-1 && t.To >= 0 && t.To < ratings
			if !isOnScale || t.From == t.To || of[t.From][t.To] != 0 {
				const allowed = "between two ratings, not out of default, and in one group only"
				return nil, check.Invalid(fmt.Sprintf("rating: a transition of Groups[%d]", g), fmt.Sprint(t), allowed)
			}
			of[t.From][t.To] = g + 1
		}
	}
	return of, nil
}

// chain is a valid model.
type chain struct {
	Model
	group      [][]int // as groupsOf returns
	covariates int     // without those of momentum
}

// prepare validates the model, and some firms against it.
func (m Model) prepare(firms ...Firm) (*chain, error) {
	group, err := groupsOf(len(m.Baseline), m.Groups)
	c := &chain{Model: m, group: group}
	if err := cmp.Or(err, checkMomentum(m.Momentum), m.validateBaseline()); err != nil {
		return c, err
	}
	for g, group := range m.Groups {
		field := fmt.Sprintf("rating: Groups[%d].Beta", g)
		added := momentumCovariates(m.Momentum)
		if g == 0 {
			c.covariates = max(len(group.Beta)-added, 0)
		}
		err = cmp.Or(err,
			check.Length(field, len(group.Beta), c.covariates+added),
			check.Each(field, group.Beta, check.Finite),
			group.Frailty.validate(),
		)
	}
	for i := 0; i < len(firms) && err == nil; i++ {
		if err := c.validateFirm(firms[i]); err != nil {
			return c, fmt.Errorf("rating: firm %d: %w", i, err)
		}
	}
	return c, err
}

func (m Model) validateBaseline() error {
	for h, row := range m.Baseline {
		field := fmt.Sprintf("rating: Baseline[%d]", h)
		err := cmp.Or(
			check.Length(field, len(row), len(m.Baseline)),
			check.Each(field, row, checkIntensity),
		)
		if err != nil {
			return err
		}
		if row[h] != 0 || h == len(row)-1 && floats.Sum(row) != 0 {
			return check.Invalid(field, fmt.Sprint(row), "zero on the diagonal, and all zero for default")
		}
	}
	return nil
}

func (c *chain) validateFirm(firm Firm) error {
	err := cmp.Or(
		check.Within("Rating", firm.Rating, 0, len(c.Baseline)-2),
		firm.Covariates.validate(c.covariates),
	)
	if firm.LastMove != nil {
		err = cmp.Or(err, check.NonNegative("LastMove.YearsAgo", firm.LastMove.YearsAgo))
	}
	values := firm.Covariates.Values
	if values == nil {
		values = [][]float64{nil}
	}
	for i := 0; i < len(values) && err == nil; i++ {
		for _, multipliers := range c.multipliers(values[i]) {
			err = cmp.Or(err, check.Each("exp(β·z) by group", multipliers[1:], checkIntensity))
		}
	}
	return err
}

func checkIntensity(field string, x float64) error { return check.Within(field, x, 0, 1e6) }

// multipliers returns, for each trend, exp(β·z) for no group and then for each.
func (c *chain) multipliers(z []float64) (m [trends][]float64) {
	for now := range trends {
		if now != calm && c.Momentum == 0 {
			m[now] = m[calm]
			continue
		}
		m[now] = []float64{1}
		for _, group := range c.Groups {
			exponent := floats.Dot(group.Beta[:c.covariates], z)
			if now != calm {
				exponent += group.Beta[c.covariates+int(now-upgraded)]
			}
			m[now] = append(m[now], math.Exp(exponent))
		}
	}
	return m
}
