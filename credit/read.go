package credit

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/riskmc/riskmc/internal/table"
	"github.com/riskmc/riskmc/market"
)

// CDSFile is what a file of CDS quotes holds. Its quotes agree on any recovery.
type CDSFile struct {
	Quotes   []CDS
	Source   market.Source
	Warnings []market.Warning
}

// ReadCDS is ReadCDSFile for the quotes alone, with no valuation date.
func ReadCDS(r io.Reader) ([]CDS, error) {
	file, err := ReadCDSFile(r, time.Time{})
	return file.Quotes, err
}

var cdsFormat = table.Format{
	Columns: []table.Column{
		table.Tenor, table.Spread, table.Bid, table.Ask, table.Upfront, table.Coupon, table.Recovery,
		table.Reference, table.Currency, table.Seniority, table.DocClause, table.QuoteDate,
	},
	Layouts: []table.Layout{table.Plain, table.TenorsAcross},
	Missing: func(v table.View) []string {
		missing := table.Needs(table.Tenor)(v)
		switch {
		case v.Has(table.Upfront):
			return append(missing, table.Needs(table.Coupon)(v)...)
		case !v.Has(table.Bid, table.Ask):
			return append(missing, table.Needs(table.Spread)(v)...)
		}
		return missing
	},
}

// ReadCDSFile reads a CSV file of one name's quotes, in any layout of docs/input-formats.md. The plainest has the
// columns tenor and spread. A tenor is in years, or like 6M, or a date. A spread is a decimal, or like 120bp.
//
// Today may be zero if there is no date, or if the file has one quote date. Of several quote dates, today's is
// read. A fault in the file, such as a second name, is a *riskmc.LineError.
func ReadCDSFile(r io.Reader, today time.Time) (CDSFile, error) {
	t, err := table.Read(r, cdsFormat)
	if err != nil {
		return CDSFile{}, err
	}
	today, err = t.Identify(today)
	_, seniorityErr := t.One(table.Seniority)
	_, clauseErr := t.One(table.DocClause)
	if err := cmp.Or(err, seniorityErr, clauseErr); err != nil {
		return CDSFile{}, err
	}
	t.Drop("without a quote", func(row *table.Row) bool {
		return row.Blank(table.Upfront) && row.Blank(table.Spread) && (row.Blank(table.Bid) || row.Blank(table.Ask))
	})
	reader := cdsReader{today: today}
	quotes, err := table.Parse(t, reader.read)
	if err != nil {
		return CDSFile{}, err
	}
	return CDSFile{quotes, market.Source(t.Source()), reader.warnings()}, nil
}

type cdsReader struct {
	today time.Time
	first CDS // with a recovery
	// The spreads and tenors that have no unit.
	bareSpreads, bareTenors []float64
}

// These tell a decimal from a number of per cent or basis points.
const maxBareSpread, maxBareCoupon = 1, 0.2

func (r *cdsReader) read(row *table.Row) CDS {
	q := CDS{Line: row.Line}
	maturity, isDate := row.Date(table.Tenor)
	if isDate {
		q.Maturity = maturity
	}
	q.Tenor = row.Expiry(table.Tenor, r.today)
	if row.IsBare(table.Tenor) {
		r.bareTenors = append(r.bareTenors, q.Tenor)
	}

	spread := table.Spread
	switch {
	case !row.Blank(table.Upfront):
		q.Upfront, q.Coupon = row.Rate(table.Upfront, maxBareSpread), row.Rate(table.Coupon, maxBareCoupon)
		if q.Coupon == 0 {
			row.Refuse(table.Coupon, "positive, beside an upfront")
		}
	case !row.Blank(table.Spread):
		q.Spread = row.Rate(table.Spread, maxBareSpread)
	default:
		spread = table.Bid
		q.Spread = (row.Rate(table.Bid, maxBareSpread) + row.Rate(table.Ask, maxBareSpread)) / 2
	}
	if q.Coupon == 0 && row.IsBare(spread) {
		r.bareSpreads = append(r.bareSpreads, q.Spread)
	}

	if !row.Blank(table.Recovery) {
		q.Recovery, q.HasRecovery = row.Rate(table.Recovery, 1), true
		if !r.first.HasRecovery {
			r.first = q
		}
		switch {
		case q.Recovery < 0 || q.Recovery >= 1:
			row.Refuse(table.Recovery, "at least 0 and under 100%")
		case q.Recovery != r.first.Recovery:
			row.Refuse(table.Recovery, fmt.Sprintf("the same on every row; it is %v on line %d", r.first.Recovery, r.first.Line))
		}
	}
	row.Check(q.validate())
	return q
}

func (r *cdsReader) warnings() (warnings []market.Warning) {
	warn := func(cause, remedy string) {
		warnings = append(warnings, market.Warning{Kind: market.DoubtfulUnit, Cause: cause, Remedy: remedy})
	}
	// A name that still trades in spreads, and not upfront, seldom passes the first at any tenor or the second at all.
	const highSpread, highCurve = 0.3, 0.2
	if spreads := r.bareSpreads; len(spreads) > 0 && (slices.Max(spreads) > highSpread || slices.Min(spreads) >= highCurve) {
		highest := slices.Max(spreads)
		warn(fmt.Sprintf("a spread of %v has no unit, and was read as %.0f bp", highest, 1e4*highest),
			fmt.Sprintf("write %v%% or %.4g%%", highest, 100*highest))
	}
	const longestTraded = 30
	if len(r.bareTenors) > 0 && slices.Max(r.bareTenors) > longestTraded {
		longest := slices.Max(r.bareTenors)
		warn(fmt.Sprintf("a tenor of %v has no unit, and was read as years", longest), fmt.Sprintf("write %vM or %[1]vY", longest))
	}
	return warnings
}
