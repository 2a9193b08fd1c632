package market

import (
	"cmp"
	"errors"
	"io"
	"strings"
	"time"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/table"
)

// Quote is the market for one option: a bid and an ask, or an implied volatility.
type Quote struct {
	Option
	// Bid and Ask are premiums paid today. Zero means none.
	Bid, Ask float64
	// Vol is the Black volatility. It is used if there is no bid or ask.
	Vol float64
	// Forward and Discount belong to the expiry. Zero means not given.
	Forward, Discount float64
	// Line is the quote's line in its file, for messages.
	Line int
}

func (q Quote) validate() error {
	return cmp.Or(
		check.Positive("strike", q.Strike), check.Finite("expiry", q.Expiry),
		check.NonNegative("bid", q.Bid), check.NonNegative("ask", q.Ask), check.NonNegative("vol", q.Vol),
		check.NonNegative("forward", q.Forward), check.NonNegative("discount", q.Discount),
	)
}

func (q Quote) mid() float64    { return (q.Bid + q.Ask) / 2 }
func (q Quote) spread() float64 { return q.Ask - q.Bid }

// YearFraction returns the Act/365 time between the calendar days of two dates.
func YearFraction(from, to time.Time) float64 { return table.YearFraction(from, to) }

// ReadQuotes reads a CSV file with the columns expiry and strike, and either
// type, bid and ask, or type and price, or vol. The columns forward and discount
// are optional. An expiry is a number of years or a date; if there is no date,
// today may be zero. A fault in the file is a *riskmc.LineError.
func ReadQuotes(r io.Reader, today time.Time) ([]Quote, error) {
	t, err := table.Read(r,
		table.Column{Names: []string{"expiry", "expiration", "maturity", "expirydate", "expirationdate"}},
		table.Column{Names: []string{"strike", "strikeprice"}},
		table.Column{Names: []string{"type", "optiontype", "callput", "putcall", "cp"}, Optional: true, Text: true},
		table.Column{Names: []string{"bid"}, Optional: true},
		table.Column{Names: []string{"ask", "offer"}, Optional: true},
		table.Column{Names: []string{"price", "mid"}, Optional: true},
		table.Column{Names: []string{"vol", "volatility", "impliedvol", "impliedvolatility", "iv"}, Optional: true},
		table.Column{Names: []string{"forward"}, Optional: true},
		table.Column{Names: []string{"discount", "discountfactor"}, Optional: true},
	)
	if err != nil {
		return nil, err
	}
	twoSided := t.Has("bid") && t.Has("ask")
	priced := twoSided || t.Has("price")
	if priced && !t.Has("type") || !priced && !t.Has("vol") {
		return nil, &check.LineError{Err: errors.New("the header needs type, bid and ask; or type and price; or vol")}
	}
	return table.Parse(t, func(row *table.Row) Quote {
		optional := func(column string) float64 {
			if row.Blank(column) {
				return 0
			}
			return row.Number(column)
		}
		q := Quote{Line: row.Line, Forward: optional("forward"), Discount: optional("discount")}
		q.Expiry, q.Strike = row.Expiry("expiry", today), row.Number("strike")
		switch strings.ToLower(row.Text("type")) {
		case "call", "c":
		case "put", "p":
			q.Put = true
		default:
			if priced || !row.Blank("type") {
				row.Refuse("type", "call or put")
			}
		}
		switch {
		case twoSided:
			q.Bid, q.Ask = optional("bid"), optional("ask")
		case priced:
			q.Bid = optional("price")
			q.Ask = q.Bid
		case !row.Blank("vol"):
			q.Vol = row.Rate("vol", 3)
		}
		row.Check(q.validate())
		return q
	})
}
