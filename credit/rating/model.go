package rating

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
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
}

// Transition is a change of rating.
type Transition struct{ From, To int }

// Group is transitions on which the covariates and the frailty act alike.
type Group struct {
	Transitions []Transition
	Beta        []float64
	Frailty     Frailty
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
	err := cmp.Or(check.Increasing("Covariates.Times", c.Times, check.Finite), check.Length("Covariates.Values", len(c.Values), len(c.Times)))
	for i := 0; i < len(c.Values) && err == nil; i++ {
		if len(c.Values[i]) != size || !check.IsFinite(floats.Sum(c.Values[i])) {
			err = check.Invalid(fmt.Sprintf("Covariates.Values[%d]", i), fmt.Sprint(c.Values[i]), fmt.Sprint(size, " finite numbers"))
		}
	}
	return err
}

// pieces cuts a span where the covariates change, and at each whole year.
func (c Covariates) pieces(from, to float64, visit func(from, to float64, z []float64)) {
	for from < to {
		next, end := sort.Search(len(c.Times), func(i int) bool { return c.Times[i] > from }), min(to, math.Floor(from)+1)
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
			if t.From < 0 || t.From >= ratings-1 || t.To < 0 || t.To >= ratings || t.From == t.To || of[t.From][t.To] != 0 {
				return nil, check.Invalid(fmt.Sprintf("rating: a transition of Groups[%d]", g), fmt.Sprint(t), "between two ratings, not out of default, and in one group only")
			}
			of[t.From][t.To] = g + 1
		}
	}
	return of, nil
}

// chain is a valid model.
type chain struct {
	Model
	group      [][]int
	covariates int
}

func (m Model) prepare(firms ...Firm) (*chain, error) {
	group, err := groupsOf(len(m.Baseline), m.Groups)
	c, last := &chain{Model: m, group: group}, len(m.Baseline)-1
	for h := 0; h <= last && err == nil; h++ {
		row, field := m.Baseline[h], fmt.Sprintf("rating: Baseline[%d]", h)
		if err = cmp.Or(check.Length(field, len(row), last+1), check.Each(field, row, checkIntensity)); err == nil && (row[h] != 0 || h == last && floats.Sum(row) != 0) {
			err = check.Invalid(field, fmt.Sprint(row), "zero on the diagonal, and all zero for default")
		}
	}
	for g, group := range m.Groups {
		if g == 0 {
			c.covariates = len(group.Beta)
		}
		field := fmt.Sprintf("rating: Groups[%d].Beta", g)
		err = cmp.Or(err, check.Length(field, len(group.Beta), c.covariates), check.Each(field, group.Beta, check.Finite), group.Frailty.validate())
	}
	for i := 0; i < len(firms) && err == nil; i++ {
		if err = cmp.Or(check.Within("Rating", firms[i].Rating, 0, last-1), firms[i].Covariates.validate(c.covariates)); err == nil {
			for _, z := range firms[i].Covariates.Values {
				err = cmp.Or(err, check.Each("exp(β·z) by group", c.multipliers(z)[1:], checkIntensity))
			}
		}
		if err != nil {
			err = fmt.Errorf("rating: firm %d: %w", i, err)
		}
	}
	return c, err
}

func checkIntensity(field string, x float64) error { return check.Within(field, x, 0, 1e6) }

// multipliers returns exp(β·z) for no group, and then for each.
func (c *chain) multipliers(z []float64) []float64 {
	m := []float64{1}
	for _, group := range c.Groups {
		m = append(m, math.Exp(floats.Dot(group.Beta, z)))
	}
	return m
}

// advance multiplies p by the transition matrix of a span. The frailties are by
// year and then as the multipliers, or nil for 1.
func (c *chain) advance(p *mat.Dense, covariates Covariates, from, to float64, frailties [][]float64) {
	n := len(c.Baseline)
	generator, step := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	covariates.pieces(from, to, func(from, to float64, z []float64) {
		multipliers := c.multipliers(z)
		if frailties != nil {
			floats.Mul(multipliers, frailties[int(from)])
		}
		for h, baseline := range c.Baseline {
			row := generator.RawRowView(h)
			for j, rate := range baseline {
				row[j] = (to - from) * rate * multipliers[c.group[h][j]]
			}
			row[h] = -floats.Sum(row)
		}
		step.Exp(generator)
		p.Mul(p, step)
	})
}

func identity(n int) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))
}

// Matrix returns the probabilities of each rating at time to, given each at time
// from, with every frailty at its mean of 1.
func (m Model) Matrix(covariates Covariates, from, to float64) (*mat.Dense, error) {
	c, err := m.prepare(Firm{Covariates: covariates})
	if err := cmp.Or(err, check.Within("rating: from", from, 0, mc.MaxTime), check.Within("rating: to", to, from, mc.MaxTime)); err != nil {
		return nil, err
	}
	p := identity(len(m.Baseline))
	c.advance(p, covariates, from, to, nil)
	return p, nil
}

// Survival returns a firm's historical survival curve, with every frailty at 1. It
// is exact at each month up to the horizon, and keeps its last hazard rate after.
func (m Model) Survival(firm Firm, horizon float64) (*credit.PiecewiseHazard, error) {
	c, err := m.prepare(firm)
	if err := cmp.Or(err, check.Within("rating: the horizon", horizon, 1e-9, mc.MaxTime)); err != nil {
		return nil, err
	}
	var times, rates []float64
	p, before := identity(len(m.Baseline)), 1.0
	for month := 1.0; month-1 < 12*horizon; month++ {
		c.advance(p, firm.Covariates, (month-1)/12, month/12, nil)
		survival := max(floats.Sum(p.RawRowView(firm.Rating)[:len(m.Baseline)-1]), 1e-300)
		times, rates, before = append(times, month/12), append(rates, max(12*math.Log(before/survival), 0)), survival
	}
	return credit.NewPiecewiseHazard(times, rates)
}
