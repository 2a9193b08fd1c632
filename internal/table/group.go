package table

import (
	"slices"
	"strings"
)

// expiryGroups serves quotes that give an expiry once for many rows: on a line of its own, or in merged cells.
type expiryGroups struct {
	column  int    // −1 if the file has none, or is not of quotes
	heading string // the last date that stood alone
	last    string // the expiry of the row before
}

func newExpiryGroups(h reading) expiryGroups {
	v := h.views[0]
	if v.Has(Expiry) && slices.Contains(h.columns, Vol) {
		return expiryGroups{column: v[Expiry][0].index}
	}
	return expiryGroups{column: -1}
}

// isHeading reports whether a row is a date alone.
func (g *expiryGroups) isHeading(cells []string) bool {
	return g.column >= 0 && len(cells) == 1 && parseDate(clip(cells[0]), 0).isDate
}

// begin starts the rows under a heading.
func (g *expiryGroups) begin(heading string) { g.heading, g.last = heading, heading }

// complete fills in a row's expiry, if that is empty or is its heading without the year.
func (g *expiryGroups) complete(cells []string) {
	if g.column < 0 || g.column >= len(cells) {
		return
	}
	cell := &cells[g.column]
	if *cell == "" {
		*cell = g.last
	} else if g.heading != "" {
		date := parseDate(g.heading, 0).date
		isShort := func(layout string) bool { return strings.EqualFold(*cell, date.Format(layout)) }
		if slices.ContainsFunc([]string{"Jan 2", "Jan 02", "2 Jan", "2-Jan"}, isShort) {
			*cell = g.heading
		}
	}
	g.last = *cell
}
