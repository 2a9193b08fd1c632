package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// symbol is what an option's symbol says. Its root is empty if the text was not one.
type symbol struct {
	root   string
	expiry time.Time
	strike float64
	isPut  bool
}

// symbolForms have the groups root, date, right and strike.
var symbolForms = []struct {
	pattern *regexp.Regexp
	date    string
}{
	// The OCC's SPY241002C00300000, with its strike in thousandths, and brokers' .SPY241002C300.
	{symbolPattern(`^(?:O:|[.$^-])?ROOT *(?P<date>\d{6})RIGHTSTRIKE$`), "060102"},
	{symbolPattern(`^ROOT_(?P<date>\d{6})RIGHTSTRIKE$`), "010206"},                          // SPY_100224C300
	{symbolPattern(`^ROOT[- ](?P<date>\d\d?[A-Z]{3}\d\d)[- ]STRIKE[- ]RIGHT$`), "2Jan06"},   // BTC-27DEC24-50000-C
	{symbolPattern(`^ROOT-(?P<date>\d{6})-STRIKE-RIGHT$`), "060102"},                        // BTC-241227-50000-C
	{symbolPattern(`^ROOT (?:[A-Z]{2} )?(?P<date>\d+/\d+/\d\d) RIGHTSTRIKE\b`), "1/2/06"},   // SPX US 12/20/24 C5000 Index
	{symbolPattern(`^ROOT (?P<date>\d+/\d+/\d{4}) STRIKE RIGHT$`), "1/2/2006"},              // SPY 10/02/2024 300.00 C
	{symbolPattern(`^ROOT\|(?P<date>\d{8})\|STRIKEW?RIGHT$`), "20060102"},                   // SPY|20241002|300.00C
	{symbolPattern(`\(ROOT(?P<date>\d{4})(?P<right>[A-X])STRIKE(?:-\w+)?\)$`), monthLetter}, // (SPXW1128A1075-E)
}

// monthLetter stands for a date of year and day, whose month is in the right: A to L for calls, M to X for puts.
const monthLetter = "0602 1"

func symbolPattern(form string) *regexp.Regexp {
	return regexp.MustCompile(strings.NewReplacer(
		"ROOT", `(?P<root>[A-Z][A-Z./]{0,9}\d?)`, "RIGHT", `(?P<right>[CP])`, "STRIKE", `(?P<strike>\d+(?:\.\d+)?)`,
	).Replace(form))
}

func parseSymbol(cell string) symbol {
	const shortest, longest = len("X241002C1"), 80
	const occDigits = 8 // of a strike in thousandths
	if len(cell) < shortest || len(cell) > longest {
		return symbol{}
	}
	cell = strings.ToUpper(cell)
	for _, form := range symbolForms {
		parts := form.pattern.FindStringSubmatch(cell)
		if parts == nil {
			continue
		}
		part := func(name string) string { return parts[form.pattern.SubexpIndex(name)] }
		date := part("date")
		isPut := part("right") == "P"
		if form.date == monthLetter {
			letter := int(part("right")[0] - 'A')
			date = fmt.Sprint(date, " ", letter%12+1)
			isPut = letter >= 12
		}
		expiry, err := time.Parse(form.date, date)
		if err != nil {
			continue
		}
		strike, _ := strconv.ParseFloat(part("strike"), 64) // the pattern allows only digits
		if len(part("strike")) == occDigits && !strings.Contains(part("strike"), ".") {
			strike /= 1000
		}
		return symbol{part("root"), nextCentury(expiry, true), strike, isPut}
	}
	return symbol{}
}

// families holds the roots under which an exchange lists more expiries of an index.
var families = map[string]string{
	"SPXW": "SPX", "SPXQ": "SPX", "SPXPM": "SPX", "GSPC": "SPX", "NDXP": "NDX", "RUTW": "RUT", "RUTQ": "RUT",
	"VIXW": "VIX", "DJXW": "DJX", "XSPW": "XSP",
}

var tickerDressing = regexp.MustCompile(`^[.$^]|( [A-Z]{2})? (INDEX|EQUITY)$|\.X$`)

// Family returns the underlying that a ticker or an option's root stands for.
func Family(ticker string) string {
	ticker = tickerDressing.ReplaceAllString(strings.ToUpper(ticker), "")
	return cmp.Or(families[ticker], ticker)
}

// underlyingName returns the name in a column of underlyings. Such a header may also stand over options'
// symbols, or over the underlying's price.
func underlyingName(p place, cell string) string {
	header := squeeze(p.header)
	root := parseSymbol(cell).root
	if root != "" {
		return Family(root)
	}
	digits, _ := splitUnit(cell)
	if isNumber(digits) && slices.Contains([]string{"underlying", "stock", "asset"}, header) {
		return ""
	}
	// A long ticker that is much of it digits is a contract's, in a form that is not known. Its letters come first.
	const contractLength, contractDigits = 9, 4
	letters := strings.Map(func(r rune) rune {
		if unicode.IsDigit(r) {
			return -1
		}
		return r
	}, cell)
	isContract := len(cell) >= contractLength && len(cell)-len(letters) >= contractDigits
	if isContract && (header == "symbol" || header == "ticker") {
		cell = cell[:strings.IndexFunc(cell, func(r rune) bool { return !unicode.IsLetter(r) })]
	}
	return Family(cell)
}

// symbol returns the row's option symbol, from whichever column has one.
func (r *Row) symbol() symbol {
	for _, p := range slices.Concat(r.view[Symbol], r.view[Underlying]) {
		s := parseSymbol(r.at(p))
		if s.root != "" {
			r.use(p)
			return s
		}
	}
	return symbol{}
}

// HasSymbol reports whether the row has an option symbol of a known form.
func (r *Row) HasSymbol() bool { return r.symbol().root != "" }

// DropAdjusted removes the contracts that a merger or a split has left with another deliverable, if ordinary
// ones stand beside them. Their root is the ordinary one and a digit.
func (t *Table) DropAdjusted() {
	isListed := map[string]bool{}
	hasAdjusted := false
	for i := range t.rows {
		root := t.rows[i].symbol().root
		isListed[root] = true
		hasAdjusted = hasAdjusted || strings.ContainsAny(root, "123456789")
	}
	if !hasAdjusted {
		return
	}
	t.Drop("an adjusted contract", func(row *Row) bool {
		root := row.symbol().root
		ordinary := strings.TrimRight(root, "123456789")
		return ordinary != root && isListed[ordinary]
	})
}
