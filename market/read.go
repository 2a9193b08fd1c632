package market

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/riskmc/riskmc/internal/table"
)

// QuoteFile is what a file of option quotes holds.
type QuoteFile struct {
	Quotes   []Quote
	Source   Source
	Warnings []Warning
}

// Source is what a file says of itself, and what in it was not used.
type Source struct {
	// Layout describes the file's arrangement. It is empty for one record to a row.
	Layout string
	// Date is that of the rows that were read, or zero if the file has none.
	Date time.Time
	// Name is the underlying, or a CDS's reference name. It and Currency are empty if the file has none.
	Name, Currency string
	// Ignored holds the headers of the columns that were not used.
	Ignored []string
	// Skipped counts the rows that were not used, by what they were: "a comment", say.
	Skipped map[string]int
}

// ReadQuotes is ReadQuoteFile for the quotes alone.
func ReadQuotes(r io.Reader, today time.Time) ([]Quote, error) {
	file, err := ReadQuoteFile(r, today)
	return file.Quotes, err
}

var quoteFormat = table.Format{
	Columns: []table.Column{
		table.Expiry, table.Strike, table.Type, table.Side, table.Symbol,
		table.Bid, table.Ask, table.Price, table.Last, table.Vol, table.BidVol, table.AskVol, table.Forward, table.Discount,
		table.Style, table.Underlying, table.Currency, table.Multiplier, table.QuoteDate,
	},
	Layouts: []table.Layout{table.SideBySide, table.Plain, table.VolMatrix},
	Missing: func(v table.View) []string {
		quote := quoteColumn(v.Has)
		missing := table.ContractMissing(v, quote != table.Vol)
		if quote == "" {
			missing = append(missing, "bid and ask, or price, or vol")
		}
		return missing
	},
}

// quoteColumn returns the best column that a file has for its quotes, or "". Bid stands for bid and ask.
func quoteColumn(has func(...table.Column) bool) table.Column {
	if has(table.Bid, table.Ask) {
		return table.Bid
	}
	for _, column := range []table.Column{table.Price, table.Vol, table.Last} {
		if has(column) {
			return column
		}
	}
	if has(table.BidVol, table.AskVol) {
		return table.Vol
	}
	return ""
}

// ReadQuoteFile reads a CSV file of quotes on one asset, in any layout of docs/input-formats.md. The plainest has
// the columns expiry and strike, and either type, bid and ask, or type and price, or vol.
//
// An expiry is a span or a date. Today may be zero if there is no date, or if the file has one quote date.
// Of several quote dates, today's is read. A fault in the file, such as a second underlying, is a *riskmc.LineError.
func ReadQuoteFile(r io.Reader, today time.Time) (QuoteFile, error) {
	t, err := table.Read(r, quoteFormat)
	if err != nil {
		return QuoteFile{}, err
	}
	t.DropAdjusted()
	today, err = t.Identify(today)
	_, sizeErr := t.One(table.Multiplier)
	if err := cmp.Or(err, sizeErr, t.CheckStrikes()); err != nil {
		return QuoteFile{}, err
	}
	reader := quoteReader{today: today, column: quoteColumn(t.Has), snapshots: map[Option]string{}}
	quotes, err := table.Parse(t, reader.read)
	if err != nil {
		return QuoteFile{}, err
	}
	warnings := reader.warnings()
	for _, doubt := range t.Doubts(today) {
		warnings = append(warnings, Warning{Unread, doubt.Cause, doubt.Remedy})
	}
	return QuoteFile{quotes, Source(t.Source()), warnings}, nil
}

// quoteReader reads rows, and remembers what its checks and warnings need.
type quoteReader struct {
	today     time.Time
	column    table.Column      // as quoteColumn returns
	snapshots map[Option]string // the time at which each option was quoted
	// longestBare is the longest expiry that has no unit, and hasFractions whether any such is not whole.
	longestBare  float64
	hasFractions bool
}

// maxBareVol tells a volatility from a number of per cent.
const maxBareVol = 3

// noBid is how some brokers write that there is none.
const noBid = -1

func (r *quoteReader) read(row *table.Row) Quote {
	contract := row.Contract(r.today)
	q := Quote{
		Option:   Option{Strike: contract.Strike, Expiry: contract.Expiry, Put: contract.Right == table.Put},
		Forward:  optional(row, table.Forward),
		Discount: optional(row, table.Discount),
		Line:     row.Line,
		Style:    Style(row.Exercise()),
	}
	if contract.Right == table.Delivery || contract.Right == table.NoRight && r.column != table.Vol {
		row.Refuse(table.Type, "call or put")
	}
	r.readPrice(&q, row)
	row.Check(q.validate())

	if before, seen := r.snapshots[q.Option]; seen && before != row.Time() {
		const allowed = "the same for each quote of one option, which has %.60q too; keep one time of day"
		row.Refuse(table.QuoteDate, fmt.Sprintf(allowed, before))
	}
	r.snapshots[q.Option] = row.Time()
	if row.IsBare(table.Expiry) {
		r.longestBare = max(r.longestBare, q.Expiry)
		r.hasFractions = r.hasFractions || q.Expiry != math.Round(q.Expiry)
	}
	return q
}

// readPrice sets a quote's bid and ask, or its volatility.
func (r *quoteReader) readPrice(q *Quote, row *table.Row) {
	switch {
	case r.column == table.Bid:
		q.Bid, q.Ask = optional(row, table.Bid), optional(row, table.Ask)
		if q.Bid == noBid {
			q.Bid, q.Ask = 0, max(q.Ask, 0)
		}
	case r.column != table.Vol:
		q.Bid = optional(row, r.column)
		q.Ask = q.Bid
	case !row.Blank(table.Vol):
		q.Vol = row.Rate(table.Vol, maxBareVol)
	case !row.Blank(table.BidVol) && !row.Blank(table.AskVol):
		q.Vol = (row.Rate(table.BidVol, maxBareVol) + row.Rate(table.AskVol, maxBareVol)) / 2
	}
}

// optional returns a row's number in a column, or zero if it is blank.
func optional(row *table.Row, column table.Column) float64 {
	if row.Blank(column) {
		return 0
	}
	return row.Number(column)
}

func (r *quoteReader) warnings() (warnings []Warning) {
	const longestListed = 10 // years; whole numbers past it are more likely days or months
	if r.longestBare > longestListed && !r.hasFractions {
		cause := fmt.Sprintf("expiries up to %v have no unit, and were read as years", r.longestBare)
		warnings = append(warnings, Warning{DoubtfulUnit, cause, `write the unit, as in 30D, 30Y or "expiry (days)"`})
	}
	if r.column == table.Last {
		cause := "the premiums are last trades, which were made at different times"
		warnings = append(warnings, Warning{DoubtfulQuotes, cause, "give bids and asks"})
	}
	return warnings
}
