package credit

import (
	"cmp"
	"fmt"
	"io"
	"math"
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
		table.Tenor, table.Spread, table.FlatSpread, table.Bid, table.Ask, table.Upfront, table.UpfrontBid, table.UpfrontAsk,
		table.Coupon, table.Recovery, table.Reference, table.Currency, table.Seniority, table.DocClause, table.QuoteDate,
	},
	Layouts: []table.Layout{table.Plain, table.TenorsAcross},
	Missing: func(v table.View) []string {
		missing := table.Needs(table.Tenor)(v)
		switch {
		case v.Has(table.Upfront), v.Has(table.UpfrontBid, table.UpfrontAsk):
			return append(missing, table.Needs(table.Coupon)(v)...)
		case !v.Has(table.Bid, table.Ask) && !v.Has(table.FlatSpread):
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
	t.Drop("without a quote", func(row *table.Row) bool { return quoteColumns(row) == nil })
	reader := cdsReader{today: today}
	quotes, err := table.Parse(t, reader.read)
	if err != nil {
		return CDSFile{}, err
	}
	warnings := reader.warnings(quotes)
	for _, doubt := range t.Doubts(today) {
		warnings = append(warnings, market.Warning{Kind: market.Unread, Cause: doubt.Cause, Remedy: doubt.Remedy})
	}
	return CDSFile{quotes, market.Source(t.Source()), warnings}, nil
}

// quoteColumns returns the best column that has a row's quote, or the two on either side of it, or nil.
func quoteColumns(row *table.Row) []table.Column {
	choices := [][]table.Column{
		{table.Upfront}, {table.UpfrontBid, table.UpfrontAsk}, {table.Spread}, {table.Bid, table.Ask}, {table.FlatSpread},
	}
	for _, columns := range choices {
		if slices.ContainsFunc(columns, row.Blank) {
			continue
		}
		if columns[0] == table.Spread && isBidAskSpread(row) {
			continue
		}
		return columns
	}
	return nil
}

// isBidAskSpread reports whether a row's spread is that between its bid and its ask.
func isBidAskSpread(row *table.Row) bool {
	if row.Blank(table.Bid) || row.Blank(table.Ask) {
		return false
	}
	size := func(column table.Column) float64 { return row.Rate(column, math.Inf(1)) }
	sameUnit := row.IsBare(table.Spread) == row.IsBare(table.Bid)
	return sameUnit && size(table.Spread) < size(table.Bid) && size(table.Spread) < 2*(size(table.Ask)-size(table.Bid))
}

// cdsReader reads rows, and remembers what its checks and warnings need.
type cdsReader struct {
	today             time.Time
	firstWithRecovery CDS
	// The numbers that have no unit.
	bareSpreads, bareUpfronts, bareTenors []float64
	hasFlatSpreads                        bool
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
	r.readQuote(&q, row)
	if !row.Blank(table.Recovery) {
		r.readRecovery(&q, row)
	}
	row.Check(q.validate())
	return q
}

// readQuote sets the spread, or the upfront and the coupon.
func (r *cdsReader) readQuote(q *CDS, row *table.Row) {
	columns := quoteColumns(row)
	var mid float64
	for _, column := range columns {
		mid += row.Rate(column, maxBareSpread) / float64(len(columns))
	}
	bare := &r.bareSpreads
	if columns[0] == table.Upfront || columns[0] == table.UpfrontBid {
		bare = &r.bareUpfronts
		q.Upfront = mid
		q.Coupon = row.Rate(table.Coupon, maxBareCoupon)
		if q.Coupon == 0 {
			row.Refuse(table.Coupon, "positive, beside an upfront")
		}
	} else {
		q.Spread = mid
	}
	if row.IsBare(columns[0]) {
		*bare = append(*bare, mid)
	}
	r.hasFlatSpreads = r.hasFlatSpreads || columns[0] == table.FlatSpread
}

// readRecovery sets the recovery, which must be that of the rows before.
func (r *cdsReader) readRecovery(q *CDS, row *table.Row) {
	q.Recovery, q.HasRecovery = row.Rate(table.Recovery, 1), true
	if !r.firstWithRecovery.HasRecovery {
		r.firstWithRecovery = *q
	}
	first := r.firstWithRecovery
	switch {
	case q.Recovery < 0 || q.Recovery >= 1:
		row.Refuse(table.Recovery, "at least 0 and under 100%")
	case q.Recovery != first.Recovery:
		row.Refuse(table.Recovery, fmt.Sprintf("the same on every row; it is %v on line %d", first.Recovery, first.Line))
	}
}
