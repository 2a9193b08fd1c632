package table

import (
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

// sidesByName returns the header as the calls see it and as the puts do, if it names the sides.
func (h Header) sidesByName() [2][]string {
	names := [2][]string{slices.Clone(h.Cells), slices.Clone(h.Cells)}
	var isQuoted [2]bool
	for i, cell := range h.Cells {
		side, rest := h.splitSide(i, squeeze(cell))
		if side < 0 {
			continue
		}
		names[side][i] = rest
		names[1-side][i] = ""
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
	first := map[string]int{} // the index at which each name came
	repeats := map[Column]bool{}
	for i, cell := range h.Cells {
		name := squeeze(copyMark.ReplaceAllString(cell, ""))
		if name == "calls" || name == "puts" {
			name = "optionsymbol"
		}
		names[0][i], names[1][i] = name, name
		if before, seen := first[name]; seen {
			// The first side has the earlier cell, and the second this one.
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

// strikeIsBetween reports whether the first side's quotes are all before the strike, and the second's after it.
func (h Header) strikeIsBetween(names [2][]string) bool {
	strike := slices.IndexFunc(names[0], func(name string) bool { return meaning(name, []Column{Strike}) != "" })
	isQuote := func(name string) bool { return meaning(name, quoteColumns) != "" }
	return strike > 0 &&
		!slices.ContainsFunc(names[0][strike:], isQuote) &&
		!slices.ContainsFunc(names[1][:strike], isQuote)
}

func putsComeFirst(cells []string) bool {
	find := func(side string) int {
		return slices.IndexFunc(cells, func(cell string) bool {
			return slices.Contains([]string{side, side + "s", side + "options"}, squeeze(cell))
		})
	}
	return find("put") >= 0 && find("put") < find("call")
}
