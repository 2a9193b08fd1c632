package table

import (
	"slices"
	"strings"
)

// expiryGroups serves quotes that give an expiry once for many rows: on a line of its own, or in merged cells.
type expiryGroups struct {
	column  int // −1 if the file has none, or is not of quotes
	heading string
	last    string
}

func newExpiryGroups(h reading) expiryGroups {
	if v := h.views[0]; v.Has(Expiry) && slices.Contains(h.columns, Vol) {
		return expiryGroups{column: v[Expiry][0].index}
	}
	return expiryGroups{column: -1}
}

// isHeading reports whether a row is a date alone, and notes it.
func (g *expiryGroups) isHeading(cells []string) bool {
	if g.column < 0 || len(cells) != 1 || !parseDate(start(cells[0]), 0).isDate {
		return false
	}
	g.heading, g.last = cells[0], cells[0]
	return true
}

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
