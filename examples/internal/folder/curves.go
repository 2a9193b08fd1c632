package folder

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/examples/internal/page"
	"github.com/riskmc/riskmc/internal/table"
	"github.com/riskmc/riskmc/market"
)

// Curve is a column of discount factors, or of survival probabilities.
type Curve struct {
	Name, File    string
	Times, Values []float64 // after today
	// Discount is nil for a survival curve, and Hazard for any other.
	Discount market.DiscountCurve
	Hazard   *credit.PiecewiseHazard
	// reach is the last time at which the book reads it.
	reach float64
}

// add reads the curve's next point, unless its cell is blank. The rate since the last must be plausible.
func (c *Curve) add(row *table.Row, column table.Column, t, lowestRate, highestRate float64) {
	if row.Blank(column) {
		return
	}
	value := row.Number(column)
	previous, elapsed := 1.0, t
	if last := len(c.Times) - 1; last >= 0 {
		previous, elapsed = c.Values[last], t-c.Times[last]
	}
	if t == 0 {
		if value != 1 {
			row.Refuse(column, "1, on the valuation date")
		}
		return
	}
	rate := math.Log(previous/value) / elapsed
	if !(rate >= lowestRate && rate <= highestRate) {
		const allowed = "a factor that follows from %.10g at a rate of %v%% to %v%% a year; " +
			"check it, and the valuation date"
		row.Refuse(column, fmt.Sprintf(allowed, previous, 100*lowestRate, 100*highestRate))
	}
	c.Times, c.Values = append(c.Times, t), append(c.Values, value)
}

func (r *reader) readCurves() error {
	// No market has had forward rates outside these, and a column of rates in place of factors does.
	const lowestRate, highestRate = -0.1, 1
	format := table.Format{
		Columns: []table.Column{table.Day},
		Layouts: []table.Layout{table.Series},
		Missing: table.Needs(table.Day),
	}
	return r.readTable(CurvesFile, format, func(t *table.Table) error {
		for _, name := range t.SeriesNames() {
			r.Curves = append(r.Curves, &Curve{Name: name, File: CurvesFile})
		}
		previous := -1.0
		_, err := table.Parse(t, func(row *table.Row) float64 {
			at := r.pillar(row, &previous)
			for _, c := range r.Curves {
				c.add(row, table.SeriesColumn(c.Name), at, lowestRate, highestRate)
			}
			return at
		})
		// A column with no value after today is no curve.
		r.Curves = slices.DeleteFunc(r.Curves, func(c *Curve) bool { return c.Times == nil })
		for _, c := range r.Curves {
			if err == nil {
				c.Discount, err = market.NewDiscountCurve(c.Times, c.Values)
			}
		}
		return err
	})
}

// curve returns the column of CurvesFile with a name, or nil.
func (r *reader) curve(name string) *Curve {
	for _, c := range r.Curves {
		if c.Discount != nil && strings.EqualFold(c.Name, name) {
			return c
		}
	}
	return nil
}

// discount returns a curve that the book reads up to its last payment, or nil.
func (r *reader) discount(name string) market.DiscountCurve {
	c := r.curve(name)
	if c == nil {
		return nil
	}
	c.reach = max(c.reach, r.horizon())
	return c.Discount
}

func (r *reader) horizon() float64 { return r.Payments[len(r.Payments)-1] }

// readCredit gives every netting set the counterparty's credit, and the job our own if the file has it.
func (r *reader) readCredit() error {
	const highestHazard = 10
	format := plain([]table.Column{table.Day, table.Survival, table.Recovery}, table.OwnSurvival, table.OwnRecovery)
	return r.readTable(CreditFile, format, func(t *table.Table) error {
		theirs := side{Curve: Curve{Name: "counterparty_survival"}}
		ours := side{Curve: Curve{Name: "own_survival"}}
		// Without a column of our own recovery, it is the counterparty's.
		ownRecovery := table.OwnRecovery
		if !t.Has(ownRecovery) {
			ownRecovery = table.Recovery
		}
		previous := -1.0
		_, err := table.Parse(t, func(row *table.Row) float64 {
			at := r.pillar(row, &previous)
			theirs.add(row, table.Survival, at, 0, highestHazard)
			ours.add(row, table.OwnSurvival, at, 0, highestHazard)
			theirs.addRecovery(row, table.Recovery)
			ours.addRecovery(row, ownRecovery)
			return at
		})
		if err != nil {
			return err
		}
		counterparty, err := r.creditName(theirs)
		for i := range r.Job.Sets {
			r.Job.Sets[i].Counterparty = counterparty
		}
		if err == nil && ours.Times != nil {
			r.Job.Own, err = r.creditName(ours)
		}
		return err
	})
}

// side is the credit of the counterparty, or our own.
type side struct {
	Curve
	recovery *float64
}

func (s *side) addRecovery(row *table.Row, column table.Column) {
	if row.Blank(column) {
		return
	}
	recovery := row.Rate(column, 1)
	if recovery < 0 || recovery >= 1 {
		row.Refuse(column, "at least 0, and under 1")
	} else if s.recovery != nil && recovery != *s.recovery {
		row.Refuse(column, fmt.Sprint(*s.recovery, ", as on the rows above"))
	}
	s.recovery = &recovery
}

// creditName turns a side's survival probabilities into a hazard curve, which it adds to the book's curves.
func (r *reader) creditName(s side) (name credit.Name, err error) {
	if s.Times == nil || s.recovery == nil {
		return name, errors.New(s.Name + " needs a value after the valuation date, and a recovery")
	}
	// hazard = log(S(from)/S(t)) / (t − from)
	hazards := make([]float64, len(s.Times))
	from, alive := 0.0, 1.0
	for i, t := range s.Times {
		hazards[i] = math.Log(alive/s.Values[i]) / (t - from)
		from, alive = t, s.Values[i]
	}
	s.File = CreditFile
	s.reach = r.horizon()
	s.Hazard, err = credit.NewPiecewiseHazard(s.Times, hazards)
	r.Curves = append(r.Curves, &s.Curve)
	return credit.Name{Curve: s.Hazard, Recovery: *s.recovery}, err
}

// checkHorizons flags curves that end well before the book does, and lists those that it never reads.
func (r *reader) checkHorizons() {
	const slack = 1.05 // of a curve's length, which covers rolled dates
	for _, c := range r.Curves {
		last := c.Times[len(c.Times)-1]
		switch {
		case c.reach == 0:
			r.Ignored[c.File] = append(r.Ignored[c.File], c.Name)
		case c.reach > slack*last:
			const cause = "%s: %.60s ends on %s, and was extrapolated to %s"
			ends, needed := page.Date(r.Today, last), page.Date(r.Today, c.reach)
			r.Warn(fmt.Sprintf(cause, r.path(c.File), c.Name, ends, needed), "add later rows")
		}
		name := strings.ToLower(c.Name)
		if c.reach == 0 && (strings.Contains(name, "fund") || strings.Contains(name, "collat")) {
			const remedy = "name it funding_borrow, funding_lend, funding_reference or collateral"
			r.Warn(fmt.Sprintf("%s: the column %.60q was ignored", r.path(c.File), c.Name), remedy)
		}
	}
}
