package table

import (
	"maps"
	"regexp"
	"slices"
	"strings"
)

// SideBySide is the layout with a call and a put on each row. Either their headers say which is which, as in
// "Call Bid" or "bid_p", or the same headers come twice.
var SideBySide = Layout{Name: "calls and puts side by side", Views: func(h Header) []View {
	names := h.sidesByName()
	if names[0] == nil {
		names = h.sidesByOrder()
	}
	if names[0] == nil {
		return nil
	}
	calls, puts := h.view(names[0]), h.view(names[1])
	switch {
	case !calls.Has(Type) || !puts.Has(Type):
		calls.Fix(Type, "call")
		puts.Fix(Type, "put")
	case calls[Type][0].index == puts[Type][0].index && len(h.Below) > calls[Type][0].index:
		// One column of types makes each row one option, unless it says something else, such as "weekly".
		if rights[strings.ToLower(h.Below[calls[Type][0].index])] != NoRight {
			return nil
		}
		calls.Fix(Type, "call")
		puts.Fix(Type, "put")
	}
	return []View{calls, puts}
}}

var (
	// sideWords mark the headers of calls, and of puts.
	sideWords = [2][]string{{"calls", "call", "ce", "c"}, {"puts", "put", "pe", "p"}}
	// quoteColumns are those of which each side needs one.
	quoteColumns = []Column{Bid, Ask, Price, Last, Vol}
	// copyMark is what a data frame adds to a header that it has twice.
	copyMark = regexp.MustCompile(`(\.\d+|_[xy12])$`)
)

// meaning returns the first of some columns that a squeezed header is one of, or "".
func meaning(header string, columns []Column) Column {
	for _, column := range columns {
		if _, ok := column.match(header); ok {
			return column
		}
	}
	return ""
}

// sidesByName returns the header as the calls see it and as the puts do, if it names the sides.
func (h Header) sidesByName() [2][]string {
	names := [2][]string{slices.Clone(h.Cells), slices.Clone(h.Cells)}
	var isQuoted [2]bool
	for i, cell := range h.Cells {
		side, rest := h.splitSide(i, squeeze(cell))
		if side < 0 {
			continue
		}
		names[side][i], names[1-side][i] = rest, ""
		isQuoted[side] = isQuoted[side] || meaning(rest, quoteColumns) != ""
	}
	if !isQuoted[0] || !isQuoted[1] {
		return [2][]string{}
	}
	return names
}

// splitSide returns the side that a header names, or −1, and the rest of the header.
func (h Header) splitSide(index int, header string) (side int, rest string) {
	for side, words := range sideWords {
		if slices.Contains(words[:2], header) { // over prices, or over symbols
			if index < len(h.Below) && isNumber(h.Below[index]) {
				return side, string(Price)
			}
			return side, "optionsymbol"
		}
		for _, word := range words {
			for _, rest := range []string{strings.TrimPrefix(header, word), strings.TrimSuffix(header, word)} {
				if meaning(header, h.columns) == "" && meaning(rest, h.columns) != "" {
					return side, rest
				}
			}
		}
	}
	return -1, ""
}

// sidesByOrder is sidesByName for a header that repeats itself. The calls come first, unless the header or
// the line above it names the puts first.
func (h Header) sidesByOrder() [2][]string {
	names := [2][]string{make([]string, len(h.Cells)), make([]string, len(h.Cells))}
	first, repeats := map[string]int{}, map[Column]bool{}
	for i, cell := range h.Cells {
		name := squeeze(copyMark.ReplaceAllString(cell, ""))
		if name == "calls" || name == "puts" {
			name = "optionsymbol"
		}
		names[0][i], names[1][i] = name, name
		if before, seen := first[name]; seen {
			names[0][i], names[1][before] = "", ""
			repeats[meaning(name, quoteColumns)] = true
		} else {
			first[name] = i
		}
	}
	// One repeated header alone is more likely a slip, unless the strike stands between the two.
	delete(repeats, "")
	if len(repeats) == 0 || len(repeats) == 1 && !h.strikeIsBetween(names) {
		return [2][]string{}
	}
	if putsComeFirst(h.Cells) || putsComeFirst(h.Above) {
		return [2][]string{names[1], names[0]}
	}
	return names
}

func (h Header) strikeIsBetween(names [2][]string) bool {
	strike := slices.IndexFunc(names[0], func(name string) bool { return meaning(name, []Column{Strike}) != "" })
	isQuote := func(name string) bool { return meaning(name, quoteColumns) != "" }
	return strike > 0 && !slices.ContainsFunc(names[0][strike:], isQuote) && !slices.ContainsFunc(names[1][:strike], isQuote)
}

func putsComeFirst(cells []string) bool {
	find := func(side string) int {
		return slices.IndexFunc(cells, func(cell string) bool {
			return slices.Contains([]string{side, side + "s", side + "options"}, squeeze(cell))
		})
	}
	return find("put") >= 0 && find("put") < find("call")
}

// VolMatrix is the layout with strikes down the page and expiries across it, or the other way round.
var VolMatrix = Layout{Name: "a matrix of volatilities", Views: func(h Header) []View {
	shared := h.view(h.Cells)
	corner, _, _ := strings.Cut(strings.ReplaceAll(h.Cells[0], `\`, "/"), "/")
	down := meaning(squeeze(corner), []Column{Strike, Expiry})
	switch {
	case shared.Has(Strike, Expiry), h.isUnderHeader():
		return nil
	case shared.Has(Strike):
		down = Strike
	case shared.Has(Expiry):
		down = Expiry
	case len(h.Below) == 0 || isNumber(h.Cells[0]) || isTime(h.Cells[0]):
		return nil
	case isTime(h.Below[0]):
		down = Expiry
	case isTime(h.Cells[len(h.Cells)-1]):
		down = Strike
	case down == "":
		return nil
	}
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

// isUnderHeader reports whether the line is more likely a row of data, of the header above it.
func (h Header) isUnderHeader() bool {
	above := Header{Cells: h.Above, columns: h.columns}
	return len(h.Above) >= len(h.Cells) && len(above.view(h.Above)) > 1
}

var relativeStrike = regexp.MustCompile(`(?i)moneyness|delta|%\s*(of)?\s*(spot|forward|fwd|atm)|strike\W*%|\bk/[sf]\b`)

// CheckStrikes refuses a matrix whose corner, title or strikes say that those are not prices.
func (t *Table) CheckStrikes() error {
	first := t.rows[0]
	if t.source.Layout != VolMatrix.Name {
		return nil
	}
	if relativeStrike.MatchString(t.header.titles+t.header.Cells[0]) || strings.HasSuffix(first.Text(Strike), "%") {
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
		tenor, at := cell, place{index: i, header: cell}
		if parts := tenorHeader.FindStringSubmatch(strings.ToLower(cell)); parts != nil {
			tenor, at.unit = parts[1]+parts[2], parts[3]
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
