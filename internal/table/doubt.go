package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// A Doubt is a sign that a file says something that was not read.
type Doubt struct{ Cause, Remedy string }

// Doubt records one, unless the same remedy has been given.
func (t *Table) Doubt(cause, remedy string) {
	if !slices.ContainsFunc(t.doubts, func(d Doubt) bool { return d.Remedy == remedy }) {
		t.doubts = append(t.doubts, Doubt{cause, remedy})
	}
}

// Doubts returns those of the rows, of the titles above the header, and of the columns that have not been read.
func (t *Table) Doubts(today time.Time) []Doubt {
	t.doubtTitles(today)
	for i, header := range t.header.Cells {
		if t.used[i] {
			continue
		}
		for _, l := range lookalikes {
			if slices.Contains(t.header.columns, l.in) && l.fits(squeeze(header), t.distinct[i]) {
				t.Doubt(fmt.Sprintf("the column %.60q was ignored, but seems to give %s", header, l.gives), l.remedy)
				break
			}
		}
	}
	return t.doubts
}

// mostDistinct is how many of a column's different values are kept. A column with more is no label.
const mostDistinct = 16

// noteValues keeps the first different values of each column, in lower case.
func (t *Table) noteValues(cells []string) {
	for i, cell := range cells {
		if len(t.distinct[i]) > mostDistinct || isBlank(cell) {
			continue
		}
		value := strings.ToLower(clip(cell))
		if !slices.Contains(t.distinct[i], value) {
			t.distinct[i] = append(t.distinct[i], value)
		}
	}
}

// A lookalike is a column of an unknown header that would change the meaning of a file.
type lookalike struct {
	in            Column // which the reader has
	gives, remedy string
	// Either the header matches, or all the cells do.
	header, cells *regexp.Regexp
	// isLabel says that it does harm only with several values, which are not numbers.
	isLabel bool
}

func (l lookalike) fits(header string, values []string) bool {
	if len(values) == 0 {
		return false
	}
	if l.isLabel && (len(values) == 1 || slices.ContainsFunc(values, isAmount)) {
		return false
	}
	if l.header != nil && l.header.MatchString(header) {
		return true
	}
	return l.cells != nil && !slices.ContainsFunc(values, func(value string) bool { return !l.cells.MatchString(value) })
}

func isAmount(cell string) bool {
	digits, _ := splitUnit(cell)
	return isNumber(digits)
}

var lookalikes = []lookalike{
	{
		in: Quantity, gives: "the side",
		remedy: `call it "side", with buy or sell on each row`,
		header: regexp.MustCompile(`buy|sell|long|short$|side|^sign$`),
		cells:  regexp.MustCompile(`^(buy|sell|bought|sold|long|short|purchase|sale|[bs]t[oc])\b|^[bsl]$`),
	},
	{
		in: Quantity, gives: "a multiplier",
		remedy: `call it "multiplier"`,
		header: regexp.MustCompile(`mult|conversion|^lot$|lotsize|contractsize|^ratio$`),
	},
	{
		in: Quantity, gives: "a barrier",
		remedy: "remove the trades that have one",
		header: regexp.MustCompile(`barrier|knock|^k[io](level|price)?$`),
	},
	{
		in: Counterparty, gives: "several parties or agreements", isLabel: true,
		remedy: "give each a file of its own, or remove the column",
		header: regexp.MustCompile(`party|cpty|^cp$|client|entity|netting|isda|agreement|broker|account`),
	},
	{
		in: Quantity, gives: "several underlyings", isLabel: true,
		remedy: "give each underlying a file of its own, or remove the column",
		header: regexp.MustCompile(`underl|isin|cusip|^ric$|ticker|^security$|^instrument$`),
	},
	{
		in: Currency, gives: "several currencies", isLabel: true,
		remedy: "give each currency a file of its own",
		header: regexp.MustCompile(`currency|ccy`),
		cells:  regexp.MustCompile("^(" + strings.Join(currencies, "|") + ")$"),
	},
	{
		in: Style, gives: "the style of exercise",
		remedy: `call it "style"`,
		header: regexp.MustCompile(`amereuro|euroamer|isamerican`),
		cells:  regexp.MustCompile(`^(american|european|bermudan)$`),
	},
	{
		in: Strike, gives: "the unit of the strikes",
		remedy: "give strikes as prices, and remove it",
		header: regexp.MustCompile(`^strike(type|units?|convention)$`),
	},
	{
		in: Recovery, gives: "the recovery",
		remedy: `give that in a column called "recovery"`,
		header: regexp.MustCompile(`recov|lgd|lossgiven`),
	},
	{
		in: Spread, gives: "the kind of quote",
		remedy: `name that in the header, as "spread" or "upfront"`,
		cells:  regexp.MustCompile(`^(upfront|points|price)$`),
	},
	{
		in: Currency, gives: "a unit",
		remedy: "put the unit in each cell, as in 6M or 1.2%",
		header: regexp.MustCompile(`^(tenor|term|spread|expiry|maturity|quote|vol)units?$`),
		cells:  regexp.MustCompile(`^(%|pct|per ?cent|bps?|days?|weeks?|months?)$`),
	},
}

var (
	titleDate = regexp.MustCompile(
		`(?i)\d{4}-\d\d-\d\d|\b[a-z]{3,9} \d\d?,? \d{4}|\d\d?[- ][a-z]{3,9}[- ]\d{4}|\d\d?[/.]\d\d?[/.]\d{4}`)
	// otherDate marks a title whose date is not that of the file's figures.
	otherDate = regexp.MustCompile(`(?i)exp|matur|dividend|earnings|settle|calls|puts`)
	titleUnit = regexp.MustCompile(`(?i)%|per ?cent|\bbps?\b|basis points`)
)

// doubtTitles looks above the header for a recovery, a unit or a date that the rows do not have.
func (t *Table) doubtTitles(today time.Time) {
	isCDS := slices.Contains(t.header.columns, Spread)
	for line := range strings.Lines(t.header.titles) {
		line = strings.Trim(line, ",;\t\n")
		if len(line) > MaxCellBytes {
			continue
		}
		if isCDS && strings.Contains(strings.ToLower(line), "recovery") && !t.Has(Recovery) {
			t.Doubt(fmt.Sprintf("the title %.60q was ignored", line), "give the recovery in a column, or as a setting")
		} else if isCDS && titleUnit.MatchString(line) && t.rows[0].IsBare(Spread) {
			cause := fmt.Sprintf("the title %.60q was ignored, and the spreads read as decimals", line)
			t.Doubt(cause, "put their unit in the header")
		}
		date := titleDate.FindString(line)
		if !today.IsZero() && !otherDate.MatchString(line) && isFar(date, today) {
			cause := fmt.Sprintf("its title has the date %q, which is not the valuation date", date)
			t.Doubt(cause, "check the valuation date")
		}
	}
}

// isFar reports whether some text is a date, and over staleDays from today however it is read.
func isFar(text string, today time.Time) (far bool) {
	for _, order := range []dateOrder{dayFirst, monthFirst} {
		parsed := parseDate(text, order)
		if !parsed.isDate || parsed.fault != "" {
			continue
		}
		if !isStale(parsed.date, today) {
			return false
		}
		far = true
	}
	return far
}
