package trade

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/table"
	"github.com/riskmc/riskmc/xva"
)

// Record is a row of a file of trades.
type Record struct {
	ID     string
	Line   int
	Expiry float64
	Trade  xva.Trade // a Forward, a Call or a Put
}

// Read reads trades on one asset from a CSV file with the columns id, type,
// strike, expiry and quantity. A type is forward, call or put. An expiry is a
// number of years or a date; if there is no date, today may be zero.
// A fault in the file, such as a repeated id, is a *riskmc.LineError.
func Read(r io.Reader, asset string, today time.Time) ([]Record, error) {
	t, err := table.Read(r,
		table.Column{Names: []string{"id", "tradeid"}, Text: true},
		table.Column{Names: []string{"type", "tradetype"}, Text: true},
		table.Column{Names: []string{"strike", "strikeprice"}},
		table.Column{Names: []string{"expiry", "expiration", "maturity", "expirydate"}},
		table.Column{Names: []string{"quantity", "qty"}},
	)
	if err != nil {
		return nil, err
	}
	lines := map[string]int{}
	return table.Parse(t, func(row *table.Row) Record {
		terms := Forward{asset, row.Number("strike"), row.Expiry("expiry", today), row.Number("quantity")}
		record := Record{ID: row.Text("id"), Line: row.Line, Expiry: terms.Expiry}
		if line, seen := lines[record.ID]; seen && record.ID != "" {
			row.Refuse("id", fmt.Sprint("unique; it is also on line ", line))
		}
		lines[record.ID] = row.Line
		if terms.Expiry < 0 {
			row.Refuse("expiry", "on or after the valuation date")
		}
		strikeRule := check.Positive
		switch strings.ToLower(row.Text("type")) {
		case "forward", "fwd", "f":
			record.Trade, strikeRule = terms, check.Finite
		case "call", "c":
			record.Trade = Call(terms)
		case "put", "p":
			record.Trade = Put(terms)
		default:
			row.Refuse("type", "forward, call or put")
		}
		row.Check(strikeRule("strike", terms.Strike))
		return record
	})
}
