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
			if slices.Contains(t.header.columns, l.in) && l.fits(squeeze(header), t.kinds[i]) {
				t.Doubt(fmt.Sprintf("the column %.60q was ignored, but seems to give %s", header, l.gives), l.remedy)
				break
			}
		}
	}
	return t.doubts
}

// mostKinds is how many of a column's different values are kept. A column with more is no label.
const mostKinds = 16

// noteKinds keeps the first different values of each column, in lower case.
func (t *Table) noteKinds(cells []string) {
	for i, cell := range cells {
		if len(t.kinds[i]) > mostKinds || isBlank(cell) {
			continue
		}
		if kind := strings.ToLower(start(cell)); !slices.Contains(t.kinds[i], kind) {
			t.kinds[i] = append(t.kinds[i], kind)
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

func (l lookalike) fits(header string, kinds []string) bool {
	if len(kinds) == 0 || l.isLabel && (len(kinds) == 1 || slices.ContainsFunc(kinds, isAmount)) {
		return false
	}
	if l.header != nil && l.header.MatchString(header) {
		return true
	}
	return l.cells != nil && !slices.ContainsFunc(kinds, func(kind string) bool { return !l.cells.MatchString(kind) })
}

func isAmount(cell string) bool {
	digits, _ := splitUnit(cell)
	return isNumber(digits)
}

var lookalikes = []lookalike{
	{
		in: Quantity, gives: "the side", remedy: `call it "side", with buy or sell on each row`,
		header: regexp.MustCompile(`buy|sell|long|short$|side|^sign$`),
		cells:  regexp.MustCompile(`^(buy|sell|bought|sold|long|short|purchase|sale|[bs]t[oc])\b|^[bsl]$`),
	},
	{
		in: Quantity, gives: "a multiplier", remedy: `call it "multiplier"`,
		header: regexp.MustCompile(`mult|conversion|^lot$|lotsize|contractsize|^ratio$`),
	},
	{
		in: Quantity, gives: "a barrier", remedy: "remove the trades that have one",
		header: regexp.MustCompile(`barrier|knock|^k[io](level|price)?$`),
	},
	{
		in: Counterparty, gives: "several parties or agreements", remedy: "give each a file of its own, or remove the column", isLabel: true,
		header: regexp.MustCompile(`party|cpty|^cp$|client|entity|netting|isda|agreement|broker|account`),
	},
	{
		in: Quantity, gives: "several underlyings", remedy: "give each underlying a file of its own, or remove the column", isLabel: true,
		header: regexp.MustCompile(`underl|isin|cusip|^ric$|ticker|^security$|^instrument$`),
	},
	{
		in: Currency, gives: "several currencies", remedy: "give each currency a file of its own", isLabel: true,
		header: regexp.MustCompile(`currency|ccy`), cells: regexp.MustCompile("^(" + strings.Join(currencies, "|") + ")$"),
	},
	{
		in: Style, gives: "the style of exercise", remedy: `call it "style"`,
		header: regexp.MustCompile(`amereuro|euroamer|isamerican`), cells: regexp.MustCompile(`^(american|european|bermudan)$`),
	},
	{
		in: Strike, gives: "the unit of the strikes", remedy: "give strikes as prices, and remove it",
		header: regexp.MustCompile(`^strike(type|units?|convention)$`),
	},
	{
		in: Recovery, gives: "the recovery", remedy: `give that in a column called "recovery"`,
		header: regexp.MustCompile(`recov|lgd|lossgiven`),
	},
	{
		in: Spread, gives: "the kind of quote", remedy: `name that in the header, as "spread" or "upfront"`,
		cells: regexp.MustCompile(`^(upfront|points|price)$`),
	},
	{
		in: Currency, gives: "a unit", remedy: "put the unit in each cell, as in 6M or 1.2%",
		header: regexp.MustCompile(`^(tenor|term|spread|expiry|maturity|quote|vol)units?$`),
		cells:  regexp.MustCompile(`^(%|pct|per ?cent|bps?|days?|weeks?|months?)$`),
	},
}

var (
	titleDate = regexp.MustCompile(`(?i)\d{4}-\d\d-\d\d|\b[a-z]{3,9} \d\d?,? \d{4}|\d\d?[- ][a-z]{3,9}[- ]\d{4}|\d\d?[/.]\d\d?[/.]\d{4}`)
	// otherDate marks a title whose date is not that of the file's figures.
	otherDate = regexp.MustCompile(`(?i)exp|matur|dividend|earnings|settle|calls|puts`)
	titleUnit = regexp.MustCompile(`(?i)%|per ?cent|\bbps?\b|basis points`)
)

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
			t.Doubt(fmt.Sprintf("the title %.60q was ignored, and the spreads read as decimals", line), "put their unit in the header")
		}
		if date := titleDate.FindString(line); !today.IsZero() && !otherDate.MatchString(line) && isFar(date, today) {
			t.Doubt(fmt.Sprintf("its title has the date %q, which is not the valuation date", date), "check the valuation date")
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
		if apart := 365 * YearFraction(parsed.date, today); max(apart, -apart) < staleDays+0.5 {
			return false
		}
		far = true
	}
	return far
}
