package trade

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/table"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/xva"
)

// Record is a row of a file of trades.
type Record struct {
	ID     string
	Line   int
	Expiry float64
	Trade  xva.Trade // a Forward, a Call or a Put
}

// Book is what a file of trades holds: one netting set, on one asset.
type Book struct {
	Records []Record
	// Counterparty and NettingSet are empty if the file does not name them.
	Counterparty, NettingSet string
	Source                   market.Source
	Warnings                 []market.Warning
}

// Read is ReadBook for the records alone.
func Read(r io.Reader, asset string, today time.Time) ([]Record, error) {
	book, err := ReadBook(r, asset, today)
	return book.Records, err
}

var bookFormat = table.Format{
	Columns: []table.Column{
		table.ID, table.Type, table.Strike, table.Expiry, table.Symbol, table.Quantity, table.Side, table.Multiplier,
		table.Style, table.Barrier, table.Status, table.Underlying, table.Currency, table.Counterparty, table.NettingSet,
		table.ReportDate, table.StartDate,
	},
	Layouts: []table.Layout{table.Plain},
	Missing: func(v table.View) []string {
		return append(table.ContractMissing(v, true), table.Needs(table.Quantity)(v)...)
	},
}

// ReadBook reads trades on one asset from a CSV file with the columns type, strike, expiry and quantity, and
// perhaps id, side and multiplier; docs/input-formats.md has the rest. A type is forward, call or put. An
// expiry is a span or a date; if there is no date, today may be zero.
//
// A fault in the file, such as a repeated id or a second counterparty, is a *riskmc.LineError.
func ReadBook(r io.Reader, asset string, today time.Time) (Book, error) {
	t, err := table.Read(r, bookFormat)
	if err != nil {
		return Book{}, err
	}
	today, err = t.Identify(today)

	// Each of these columns must hold one value on all rows.
	counterparty, counterpartyErr := t.One(table.Counterparty)
	set, setErr := t.One(table.NettingSet)
	_, statusErr := t.One(table.Status)
	if err := cmp.Or(err, counterpartyErr, setErr, statusErr); err != nil {
		return Book{}, err
	}
	reader := bookReader{asset: asset, today: today, lines: map[string]int{}}
	records, err := table.Parse(t, reader.read)
	if err != nil {
		return Book{}, err
	}
	warnings := reader.warnings()
	for _, doubt := range t.Doubts(today) {
		warnings = append(warnings, market.Warning{Kind: market.Unread, Cause: doubt.Cause, Remedy: doubt.Remedy})
	}
	return Book{
		Records:      records,
		Counterparty: counterparty,
		NettingSet:   set,
		Source:       market.Source(t.Source()),
		Warnings:     warnings,
	}, nil
}

type bookReader struct {
	asset string
	today time.Time
	lines map[string]int // by id
	// saleSign is that of the quantities that are marked as sold, once there has been one.
	saleSign float64
	// longestBare is the longest expiry that is a whole number with no unit.
	longestBare float64
	// lacksSize says that options are counted in contracts, of no given size.
	lacksSize bool
}

func (r *bookReader) read(row *table.Row) Record {
	contract := row.Contract(r.today)
	quantity := r.quantity(row, contract.Right)
	terms := Forward{Asset: r.asset, Strike: contract.Strike, Expiry: contract.Expiry, Quantity: quantity}
	record := Record{ID: row.Text(table.ID), Line: row.Line, Expiry: terms.Expiry}
	r.checkID(row, record.ID)
	r.checkExpiry(row, terms.Expiry)
	row.CheckLive()
	refuseExotic(row, contract.Right)
	record.Trade = newTrade(row, contract.Right, terms)
	return record
}

// checkID refuses one that is repeated. A blank may be, and so may what a column of names holds.
func (r *bookReader) checkID(row *table.Row, id string) {
	line, seen := r.lines[id]
	if seen && id != "" && row.Header(table.ID) != "name" {
		row.Refuse(table.ID, fmt.Sprint("unique; it is also on line ", line))
	}
	r.lines[id] = row.Line
}

// checkExpiry refuses one that has passed, and notes one whose unit is in doubt.
func (r *bookReader) checkExpiry(row *table.Row, expiry float64) {
	if expiry < 0 {
		row.Refuse(table.Expiry, "on or after the valuation date; remove a trade that has expired")
	}
	if row.IsBare(table.Expiry) && expiry == math.Round(expiry) {
		r.longestBare = max(r.longestBare, expiry)
	}
	row.DoubtSpan(r.today)
}

// refuseExotic refuses a barrier, and early exercise.
func refuseExotic(row *table.Row, right table.Right) {
	if !row.Blank(table.Barrier) && row.Text(table.Barrier) != "0" {
		row.Refuse(table.Barrier, "blank, since only forwards and European options are read")
	}
	if right != table.Delivery && row.Exercise() == table.American {
		const allowed = "European; build a trade.Bermudan for early exercise"
		row.Check(check.Invalid(string(table.Style), "American", allowed))
	}
}

// newTrade returns the forward, the call or the put with some terms.
func newTrade(row *table.Row, right table.Right, terms Forward) (trade xva.Trade) {
	strikeRule := check.Positive
	switch right {
	case table.Delivery:
		trade = terms
		strikeRule = check.Finite
	case table.Call:
		trade = Call(terms)
	case table.Put:
		trade = Put(terms)
	default:
		row.Refuse(table.Type, "forward, call or put")
	}
	row.Check(strikeRule("strike", terms.Strike))
	return trade
}

// quantity returns the units of the asset, with their sign.
func (r *bookReader) quantity(row *table.Row, right table.Right) float64 {
	quantity := row.Number(table.Quantity)
	side := readSide(row)
	switch {
	case side > 0 && quantity < 0:
		row.Refuse(table.Quantity, "positive, since the side is a purchase")
	case side < 0 && quantity*r.saleSign < 0:
		row.Refuse(table.Quantity, "of the same sign on every row whose side is a sale")
	case side < 0:
		r.saleSign = cmp.Or(r.saleSign, quantity)
		quantity = -math.Abs(quantity)
	}

	// A forward beside listed options often has no multiplier.
	if !row.Has(table.Multiplier) || right == table.Delivery && row.Blank(table.Multiplier) {
		header := row.Header(table.Quantity)
		isCount := strings.HasSuffix(header, "contracts") || header == "lots" || row.HasSymbol()
		r.lacksSize = r.lacksSize || isCount && right != table.Delivery
		return quantity
	}
	multiplier := row.Number(table.Multiplier)
	row.Check(check.Positive("multiplier", multiplier))
	row.Check(check.Finite("quantity × multiplier", quantity*multiplier))
	return quantity * multiplier
}

var (
	purchases = []string{"buy", "b", "bought", "bot", "long", "l", "buyer", "purchase", "purchased", "bto", "btc"}
	sales     = []string{"sell", "s", "sold", "sld", "short", "seller", "sale", "write", "written", "sto", "stc"}
	// sideFillers may stand in a column of sides. Call and put are read as the type.
	sideFillers = []string{"to", "open", "close", "call", "put", "c", "p"}
)

// readSide returns 1 for a purchase, −1 for a sale, and 0 if the file does not say.
func readSide(row *table.Row) float64 {
	for _, word := range row.Words(table.Side) {
		if !slices.Contains(slices.Concat(purchases, sales, sideFillers), word) {
			row.Check(check.Invalid("side", fmt.Sprintf("%.60q", word), "buy or sell, or long or short"))
		}
	}
	words := row.Words(table.Side, table.Type)
	// A side with no words may be a sign. A column that holds the quantity is not also a side.
	hasSide := row.Has(table.Side) && row.Header(table.Side) != row.Header(table.Quantity)
	if hasSide && len(row.Words(table.Side)) == 0 {
		switch row.Text(table.Side) {
		case "1", "+1", "+":
			words = append(words, "buy")
		case "-1", "-":
			words = append(words, "sell")
		default:
			if row.Header(table.Side) != "position" {
				row.Refuse(table.Side, "buy or sell, or long or short")
			}
		}
	}
	isIn := func(list []string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(list, word) })
	}
	switch {
	case isIn(purchases) && isIn(sales):
		row.Refuse(table.Side, "the same in every column that gives it")
	case isIn(purchases):
		return 1
	case isIn(sales):
		return -1
	}
	return 0
}

func (r *bookReader) warnings() (warnings []market.Warning) {
	warn := func(cause, remedy string) {
		warnings = append(warnings, market.Warning{Kind: market.DoubtfulUnit, Cause: cause, Remedy: remedy})
	}
	const longestUsual = 10 // years; whole numbers past it are more likely days or months
	if r.longestBare > longestUsual {
		warn(fmt.Sprintf("an expiry of %v has no unit, and was read as years", r.longestBare),
			fmt.Sprintf("write %vD, %[1]vM or %[1]vY", r.longestBare))
	}
	if r.lacksSize {
		warn("listed options have no multiplier, so each was read as an option on one unit",
			"add a column of multipliers")
	}
	return warnings
}
