package market

import (
	"cmp"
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
	// Style says when the option may be exercised.
	Style Style
}

// Style is an option's style of exercise.
type Style int

// The styles. NewChain tells from their prices whether options of an UnknownStyle are American.
const (
	UnknownStyle Style = iota
	European
	American
)

func (q Quote) validate() error {
	return cmp.Or(
		check.Positive("strike", q.Strike),
		check.Finite("expiry", q.Expiry),
		check.NonNegative("bid", q.Bid),
		check.NonNegative("ask", q.Ask),
		check.NonNegative("vol", q.Vol),
		check.NonNegative("forward", q.Forward),
		check.NonNegative("discount", q.Discount),
		check.Within("style", q.Style, UnknownStyle, American),
	)
}

func (q Quote) mid() float64    { return (q.Bid + q.Ask) / 2 }
func (q Quote) spread() float64 { return q.Ask - q.Bid }

// YearFraction returns the Act/365 time between the calendar days of two dates.
func YearFraction(from, to time.Time) float64 { return table.YearFraction(from, to) }
