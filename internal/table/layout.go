package table

import (
	"maps"
	"regexp"
	"strings"
)

// VolMatrix is the layout with strikes down the page and expiries across it, or the other way round.
var VolMatrix = Layout{Name: "a matrix of volatilities", Views: func(h Header) []View {
	shared := h.view(h.Cells)
	down := h.downColumn(shared)
	if down == "" {
		return nil
	}
	// If no header names what runs down the page, it is the first column, whose corner may give the unit.
	unit := ""
	if !shared.Has(down) {
		shared[down] = []place{{header: h.Cells[0]}}
		if strings.Contains(h.Cells[0], "%") {
			unit = "%"
		}
	}
	across := Strike
	if down == Strike {
		across = Expiry
	}
	var views []View
	for i, cell := range h.Cells {
		digits, _ := splitUnit(cell)
		if isNumber(digits) || isTime(cell) {
			views = append(views, shared.with(across, cell, Vol, place{index: i, header: cell, synonym: synonym{unit: unit}}))
		}
	}
	return views
}}

// downColumn returns what runs down a matrix, Strike or Expiry, or "" if the header is not that of one.
// The view has the columns that the header names.
func (h Header) downColumn(named View) Column {
	switch {
	case named.Has(Strike, Expiry), h.isUnderHeader():
		return ""
	case named.Has(Strike):
		return Strike
	case named.Has(Expiry):
		return Expiry
	case len(h.Below) == 0 || isNumber(h.Cells[0]) || isTime(h.Cells[0]):
		return ""
	case isTime(h.Below[0]):
		return Expiry
	case isTime(h.Cells[len(h.Cells)-1]):
		return Strike
	}
	// A corner such as "strike\expiry" names it first.
	corner, _, _ := strings.Cut(strings.ReplaceAll(h.Cells[0], `\`, "/"), "/")
	return meaning(squeeze(corner), []Column{Strike, Expiry})
}

// isUnderHeader reports whether the line is more likely a row of data, of the header above it.
func (h Header) isUnderHeader() bool {
	above := Header{Cells: h.Above, columns: h.columns}
	return len(h.Above) >= len(h.Cells) && len(above.view(h.Above)) > 1
}

var relativeStrike = regexp.MustCompile(`(?i)moneyness|delta|%\s*(of)?\s*(spot|forward|fwd|atm)|strike\W*%|\bk/[sf]\b`)

// CheckStrikes refuses a matrix whose corner, title or strikes say that those are not prices.
func (t *Table) CheckStrikes() error {
	if t.source.Layout != VolMatrix.Name {
		return nil
	}
	if relativeStrike.MatchString(t.header.titles+t.header.Cells[0]) || strings.HasSuffix(t.rows[0].Text(Strike), "%") {
		return fault(t.header.body.line, "the matrix is by moneyness or delta; its strikes must be prices")
	}
	return nil
}

// tenorHeader matches headers such as "5Y", "Spread5y" and "CDS 6M (bp)".
var tenorHeader = regexp.MustCompile(
	`^(?:par|cds|spread|mid|[ _-])*(\d+(?:\.\d+)?)[ _-]?([a-z]*?)(?:par|cds|spread|mid|[ _-])*[(\[]?(bps?|%|pct)?[)\]]?$`)

// TenorsAcross is the layout with a CDS spread for each tenor or maturity in the header.
var TenorsAcross = Layout{Name: "tenors across the page", Views: func(h Header) []View {
	shared := h.view(h.Cells)
	isLabelled := len(shared) > 0
	delete(shared, Tenor) // at most the label of the header itself
	delete(shared, Spread)
	var views []View
	for i, cell := range h.Cells {
		tenor := cell
		at := place{index: i, header: cell}
		if parts := tenorHeader.FindStringSubmatch(strings.ToLower(cell)); parts != nil {
			tenor = parts[1] + parts[2]
			at.unit = parts[3]
		}
		if at.unit == "" && i > 0 && len(h.Below) > 0 { // the row's label may have it
			found, _ := Spread.match(squeeze(h.Below[0]))
			at.unit = found.unit
		}
		switch {
		case isTime(tenor), isNumber(tenor) && isLabelled:
			views = append(views, shared.with(Tenor, tenor, Spread, at))
		case isNumber(tenor):
			return nil // a row of a file that has no header
		}
	}
	return views
}}

// with returns a copy of the view in which one column is fixed, and another is at a place.
func (v View) with(fixed Column, text string, column Column, at place) View {
	v = maps.Clone(v)
	v.Fix(fixed, text)
	v[column] = []place{at}
	return v
}
