package table

import (
	"slices"
	"strings"
	"unicode"
)

// The header is looked for in the first lines, and has a modest length.
const (
	headerSearchLines = 100
	maxHeaderBytes    = 1 << 16
)

type header struct {
	line      int
	delimiter rune
	cells     []string
	columns   map[string]position
	missing   []string
	repeated  string
	body      string // the text after the header
}

// findHeader returns the first line that names every required column.
func findHeader(text string, columns []Column) (header, error) {
	if strings.TrimSpace(text) == "" {
		return header{}, fault(0, "the file is empty")
	}
	best := matchHeader(nil, columns)
	for number := 1; number <= headerSearchLines && text != ""; number++ {
		var line string
		line, text, _ = strings.Cut(text, "\n")
		for _, delimiter := range ",;\t|" {
			cells, err := newReader(line[:min(len(line), maxHeaderBytes)], delimiter).Read()
			if err != nil {
				continue
			}
			h := matchHeader(trimCells(cells), columns)
			h.line, h.delimiter, h.body = number, delimiter, text
			switch {
			case len(h.missing) == 0 && h.repeated != "":
				return h, fault(number, "two columns both mean %q", h.repeated)
			case len(h.missing) == 0:
				return h, nil
			case len(h.missing) < len(best.missing):
				best = h
			}
		}
	}
	return best, fault(best.line, "no header with the columns needed: %s missing", strings.Join(best.missing, ", "))
}

func matchHeader(cells []string, columns []Column) header {
	h := header{cells: cells, columns: map[string]position{}}
	for _, c := range columns {
		name, best := c.Names[0], len(c.Names)
		repeated := false
		for i, cell := range cells {
			// A column's own name wins over an alias.
			if rank, unit := matchName(cell, c.Names); rank >= 0 && rank < best {
				h.columns[name], best, repeated = position{index: i, unit: unit}, rank, false
			} else if rank == best {
				repeated = true
			}
		}
		if repeated {
			h.repeated = name
		}
		if best == len(c.Names) && !c.Optional {
			h.missing = append(h.missing, name)
		}
	}
	return h
}

// matchName returns which of the names a header cell is, or −1, and the unit
// that follows the name, as in "Spread (bp)".
func matchName(cell string, names []string) (rank int, unit string) {
	cell = strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '%' {
			return unicode.ToLower(r)
		}
		return -1
	}, cell)
	if rank = slices.Index(names, cell); rank >= 0 {
		return rank, ""
	}
	for rank, name := range names {
		if unit, ok := strings.CutPrefix(cell, name); ok {
			_, isRate := rateUnits[unit]
			if _, isTime := unitsPerYear[unit]; isRate || isTime {
				return rank, unit
			}
		}
	}
	return -1, ""
}
