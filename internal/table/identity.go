package table

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
)

// One returns the value that a column has on every row, or "" if it has none. Several are a fault.
func (t *Table) One(column Column) (string, error) {
	return t.one(column, func(_ place, cell string) string { return cell })
}

// one is One for the names that some cells give. A cell may give "", which is no name.
func (t *Table) one(column Column, nameOf func(p place, cell string) string) (string, error) {
	var result string
	names := map[int]string{} // by the rank of the header, since two columns may spell one name in two ways
	for i := range t.rows {
		row := &t.rows[i]
		for _, p := range row.view[column] {
			if isBlank(row.at(p)) {
				continue
			}
			name := nameOf(p, row.at(p))
			if name == "" {
				continue
			}
			row.use(p)
			first := names[p.rank]
			if first != "" && !strings.EqualFold(name, first) {
				return "", fault(row.Line, "the column %.60q has more than one %s, %.60q and %.60q, which cannot be combined; "+
					"give each a file of its own", p.header, describe(column), first, name)
			}
			names[p.rank] = name
			result = cmp.Or(result, name)
		}
	}
	return result, nil
}

func describe(column Column) string {
	if column == Symbol {
		return string(Underlying)
	}
	return string(column)
}

// Identify keeps the rows of the valuation date, and checks that they have one underlying or reference name and one
// currency. It returns the valuation date, which is the file's own if today is zero.
func (t *Table) Identify(today time.Time) (time.Time, error) {
	if err := cmp.Or(t.keepDate(QuoteDate, today), t.keepDate(ReportDate, today)); err != nil {
		return today, err
	}
	if today.IsZero() {
		today = t.source.Date
	}
	underlying, underlyingErr := t.one(Underlying, underlyingName)
	root, rootErr := t.one(Symbol, func(_ place, cell string) string { return Family(parseSymbol(cell).root) })
	reference, referenceErr := t.One(Reference)
	currency, currencyErr := t.One(Currency)
	t.source.Name = cmp.Or(root, underlying, reference)
	t.source.Currency = strings.ToUpper(currency)
	return today, cmp.Or(underlyingErr, rootErr, referenceErr, currencyErr)
}

// DoubtSpan notes a row whose expiry is a span, if the row began on another day than today.
func (r *Row) DoubtSpan(today time.Time) {
	if !r.Has(StartDate) || !slices.Contains([]string{"tenor", "term"}, r.Header(Expiry)) {
		return
	}
	_, isDate := r.Date(Expiry)
	began := r.day(StartDate, today)
	if !isDate && began != "" && began != today.Format(time.DateOnly) {
		cause := fmt.Sprintf("line %d began on %.30s, but its tenor was counted from the valuation date", r.Line, began)
		r.table.Doubt(cause, "give the expiries as dates")
	}
}

// staleDays is how far a file's one date may be from the valuation date: a weekend between two holidays.
const staleDays = 4

// isStale reports whether a date is over staleDays from today, either way.
func isStale(date, today time.Time) bool {
	daysApart := math.Round(365 * YearFraction(date, today))
	return math.Abs(daysApart) > staleDays
}

// keepDate drops the rows of other dates than today, if there are several.
func (t *Table) keepDate(column Column, today time.Time) error {
	if !t.Has(column) {
		return nil
	}
	var days []string // as YYYY-MM-DD, or as written if that is not a date
	isSeen := map[string]bool{"": true}
	for i := range t.rows {
		day := t.rows[i].day(column, today)
		if !isSeen[day] {
			isSeen[day] = true
			days = append(days, day)
		}
	}
	if len(days) == 0 {
		return nil
	}
	slices.Sort(days)

	// Of several dates, keep today's rows and those with none.
	wanted := today.Format(time.DateOnly)
	field := fmt.Sprintf("the %s, in the column %.60q,", column, t.header.views[0][column][0].header)
	if len(days) > 1 && (today.IsZero() || !isSeen[wanted]) {
		return fault(0, "%s has %d values, from %.30q to %.30q; the valuation date must be one of them",
			field, len(days), days[0], days[len(days)-1])
	}
	if len(days) > 1 {
		t.Drop("of another date", func(row *Row) bool { return cmp.Or(row.day(column, today), wanted) != wanted })
		days[0] = wanted
	}

	// The one date that is left is the file's.
	date, err := time.Parse(time.DateOnly, days[0])
	if err != nil {
		return nil // one value that is no date: the column is listed as ignored
	}
	t.used[t.header.views[0][column][0].index] = true
	t.source.Date = date
	if !today.IsZero() && isStale(date, today) {
		return fault(0, "%s is %s, but the valuation date is %s; value on the file's date, or use another file",
			field, days[0], wanted)
	}
	return nil
}

// day returns a row's date as YYYY-MM-DD, or its text if it is not clearly a date. A time of day alone is "".
func (r *Row) day(column Column, today time.Time) string {
	cell := r.at(r.view[column][0])
	isTimeAlone := timeOfDay.FindString(" "+cell) == " "+cell
	if isBlank(cell) || isTimeAlone {
		return ""
	}
	orders := []dateOrder{cmp.Or(r.table.orders[column], r.table.orders[Expiry], r.table.orders[Tenor])}
	if orders[0] == 0 {
		orders = append(orders, dayFirst, monthFirst) // either will do, if it gives the valuation date
	}
	for i, order := range orders {
		parsed := r.table.parseDate(cell, order)
		if parsed.isDate && parsed.fault == "" && (i == 0 || YearFraction(today, parsed.date) == 0) {
			return parsed.date.Format(time.DateOnly)
		}
	}
	return timeOfDay.ReplaceAllString(cell, "")
}

// Time returns the text of a row's quote date, with any time of day.
func (r *Row) Time() string {
	var text string
	for _, p := range r.view[QuoteDate] {
		text += r.at(p) + " "
	}
	return text
}

var ended = regexp.MustCompile(
	`(?i)^(cancel|terminat|matured|expired|closed|dead|void|deleted|inactive|novated|unwound|exercised|rejected)`)

// CheckLive refuses a trade whose Status says that it has ended.
func (r *Row) CheckLive() {
	if ended.MatchString(r.Text(Status)) {
		r.Refuse(Status, "that of a live trade; remove one that has ended")
	}
}
