package table

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// The header is looked for in the first lines, and has a modest size.
const (
	headerSearchLines = 100
	maxHeaderBytes    = 1 << 16
	maxHeaderCells    = 2000
)

// Header is a line that may be a file's header.
type Header struct {
	Cells []string
	// Above and Below are the nearest lines that are not blank.
	Above, Below []string

	columns []Column // those that the reader wants
	body    scanner  // of the text after the header
}

// A View says where the columns of one record are in a row. A row holds several records if it has a call
// beside a put, or a quote for each of several tenors. A column's places are in order of preference.
type View map[Column][]place

// place is a cell of every row, or a constant that the header gives.
type place struct {
	index    int // −1 for a constant
	constant string
	header   string // as the file has it
	synonym
}

// Has reports whether the view has all of some columns.
func (v View) Has(columns ...Column) bool {
	return !slices.ContainsFunc(columns, func(c Column) bool { return len(v[c]) == 0 })
}

// Fix gives a column the same text on every row.
func (v View) Fix(column Column, text string) {
	v[column] = []place{{index: -1, constant: text, header: string(column)}}
}

// A Layout is one way to arrange a file.
type Layout struct {
	// Name describes it in messages, and is empty for one record to a row.
	Name string
	// Views returns the records of a row under a header, or nil if the header has another layout.
	Views func(Header) []View
}

// Plain is the layout with one record to a row.
var Plain = Layout{Views: func(h Header) []View { return []View{h.view(h.Cells)} }}

var sideCell = regexp.MustCompile(`(?i)^((buy|sell)([ _]to[ _](open|close))?|bought|sold|long|short|[bs]t[oc])$`)

// view finds the reader's columns among names for the header's cells.
func (h Header) view(names []string) View {
	v := View{}
	for i, name := range names {
		name = squeeze(name)
		for _, column := range h.columns {
			if found, ok := column.match(name); ok {
				v[column] = append(v[column], place{index: i, header: h.Cells[i], synonym: found})
			}
		}
	}
	for _, places := range v {
		slices.SortStableFunc(places, func(a, b place) int { return cmp.Compare(a.rank, b.rank) })
	}
	// A side is known by its cells too, whatever its header.
	side := slices.IndexFunc(h.Below, sideCell.MatchString)
	if side >= 0 && side < len(names) && v.Has(Quantity) && !v.Has(Side) {
		v[Side] = []place{{index: side, header: h.Cells[side]}}
	}
	// So is an option's symbol.
	for _, p := range slices.Concat(v[Symbol], v[Underlying]) {
		if p.index < len(h.Below) && parseSymbol(h.Below[p.index]).root != "" {
			v[knownSymbol] = append(v[knownSymbol], p)
		}
	}
	return v
}

// candidates returns the first lines, each cut at the delimiters that it has.
func candidates(text string, columns []Column) (headers []Header) {
	for _, delimiter := range ",;\t|" {
		var above []string
		waiting := len(headers) // the first that has no line below it yet
		s := scanner{text: text, delimiter: delimiter}
		for s.line < headerSearchLines && s.text != "" {
			line := scanner{text: s.peek(), delimiter: delimiter}
			s.skipLine()
			if len(line.text) > maxHeaderBytes {
				continue
			}
			cells, err := line.next()
			if err != nil || len(cells) == 0 || len(cells) > maxHeaderCells {
				continue
			}
			if !isComment(cells[0]) {
				for ; waiting < len(headers); waiting++ {
					headers[waiting].Below = cells
				}
			}
			headers = append(headers, Header{Cells: cells, Above: above, columns: columns, body: s})
			above = cells
		}
	}
	slices.SortStableFunc(headers, func(a, b Header) int { return cmp.Compare(a.body.line, b.body.line) })
	return headers
}

// reading is a header under one layout.
type reading struct {
	Header
	layout  string
	views   []View
	missing []string
	titles  string // the text above the header
}

// findHeader returns the first line that has every needed column, in the first layout that any line fits.
func findHeader(text string, format Format) (reading, error) {
	if strings.TrimSpace(text) == "" {
		return reading{}, fault(0, "the file is empty")
	}
	headers := candidates(text, format.Columns)
	// If none fits, the one that comes nearest is reported.
	best := reading{views: []View{{}}, missing: format.Missing(View{})}
	for _, layout := range format.Layouts {
		for _, h := range headers {
			r := reading{Header: h, layout: layout.Name, views: layout.Views(h)}
			if len(r.views) == 0 {
				continue
			}
			for _, v := range r.views {
				missing := format.Missing(v)
				if len(missing) > len(r.missing) {
					r.missing = missing
				}
			}
			if len(r.missing) == 0 {
				above := strings.TrimSuffix(text[:len(text)-len(h.body.text)], "\n")
				r.titles = above[:strings.LastIndex(above, "\n")+1]
				return r, nil
			}
			if r.isNearerThan(best) {
				best = r
			}
		}
	}
	return best, best.missingError()
}

// isNearerThan reports whether a reading lacks fewer columns than another, or as many and knows more.
func (r reading) isNearerThan(other reading) bool {
	if len(r.missing) != len(other.missing) {
		return len(r.missing) < len(other.missing)
	}
	return len(r.views[0]) > len(other.views[0])
}

// missingError names the columns that are missing, and the layout if that is known.
func (r reading) missingError() error {
	known := ""
	if r.layout != "" {
		known = ", in a file with " + r.layout
	} else if len(r.Above) == 1 && slices.Contains([]string{"calls", "puts"}, squeeze(r.Above[0])) {
		known = ", in a file with calls and puts in blocks"
	}
	return fault(r.body.line, "the header needs more columns: %s missing%s", strings.Join(r.missing, "; "), known)
}

// Needs returns a Format's Missing for columns that must all be there.
func Needs(columns ...Column) func(View) []string {
	return func(v View) (missing []string) {
		for _, column := range columns {
			if !v.Has(column) {
				missing = append(missing, string(column))
			}
		}
		return missing
	}
}
