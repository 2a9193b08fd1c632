package table

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/riskmc/riskmc/internal/check"
)

// Limits on a file.
const (
	MaxBytes    = 64 << 20
	MaxRows     = 1_000_000
	MaxRowBytes = 256 << 10
	// MaxCellBytes limits the cells that are used. Others may be as long as a row.
	MaxCellBytes = 1 << 10
)

// Format describes a kind of file.
type Format struct {
	Columns []Column
	// Layouts are tried in order.
	Layouts []Layout
	// Missing lists what a view lacks.
	Missing func(View) []string
}

// Table is the records under a file's header.
type Table struct {
	rows     []Row
	header   reading
	decimal  decimalMark
	orders   map[Column]dateOrder
	dates    map[datedCell]parsedDate
	used     []bool // by cell of the header
	source   Source
	distinct [][]string // by cell of the header, as noteValues keeps them
	doubts   []Doubt
}

// Source is what a file says of itself, and what was not used. Package market exports its twin.
type Source struct {
	Layout         string
	Date           time.Time
	Name, Currency string
	Ignored        []string
	Skipped        map[string]int
}

// Read finds a header of the format, and reads the rows under it. Every fault in the file is a *check.LineError.
func Read(r io.Reader, format Format) (*Table, error) {
	text, err := decode(r)
	if err != nil {
		return nil, err
	}
	h, err := findHeader(text, format)
	if err != nil {
		return nil, err
	}
	t := &Table{header: h, used: make([]bool, len(h.Cells)), dates: map[datedCell]parsedDate{}}
	t.distinct = make([][]string, len(h.Cells))
	t.source = Source{Layout: h.layout, Skipped: map[string]int{}}
	if err := t.readRows(); err != nil {
		return nil, err
	}
	t.detectSpellings()
	return t, nil
}

func fault(line int, format string, args ...any) error {
	return &check.LineError{Line: line, Err: fmt.Errorf(format, args...)}
}

// detectSpellings finds the file's decimal mark, and the order of day and month in each column of dates.
func (t *Table) detectSpellings() {
	var marks markEvidence
	t.orders = map[Column]dateOrder{}
	for column := range t.header.views[0] {
		isDated := slices.Contains(dated, column)
		for i := range t.rows {
			row := &t.rows[i]
			if !row.view.Has(column) {
				continue
			}
			cell := row.at(row.view[column][0])
			if isDated {
				t.orders[column] |= shownOrder(cell)
			}
			if !column.isText() && column != knownSymbol {
				marks.add(cell)
			}
		}
	}
	t.shareOrder(PayDate, AccrualStart, AccrualEnd, FixingDate)
	t.decimal = marks.mark(t.header.body.delimiter)
}

// shareOrder lets the dates of some columns settle the order of day and month for each other.
func (t *Table) shareOrder(columns ...Column) {
	var shown dateOrder
	for _, column := range columns {
		shown |= t.orders[column]
	}
	for _, column := range columns {
		t.orders[column] = shown
	}
}

// Has reports whether the file has all of some columns.
func (t *Table) Has(columns ...Column) bool {
	return !slices.ContainsFunc(t.header.views, func(v View) bool { return !v.Has(columns...) })
}

// Source describes the file. It lists as ignored the columns that have not been read yet.
func (t *Table) Source() Source {
	source := t.source
	for i, header := range t.header.Cells {
		header = clip(header)
		if !t.used[i] && header != "" && !slices.Contains(source.Ignored, header) {
			source.Ignored = append(source.Ignored, header)
		}
	}
	return source
}

// Drop removes the records for which unwanted is true, and counts them under a reason.
func (t *Table) Drop(reason string, unwanted func(*Row) bool) {
	t.rows = slices.DeleteFunc(t.rows, func(row Row) bool {
		isUnwanted := unwanted(&row)
		if isUnwanted {
			t.source.Skipped[reason]++
		}
		return isUnwanted
	})
}

// Parse turns every record into a value. It stops at the first that fails.
func Parse[T any](t *Table, parse func(*Row) T) ([]T, error) {
	if len(t.rows) == 0 {
		return nil, fault(t.header.body.line, "no row under the header has a quote")
	}
	values := make([]T, len(t.rows))
	for i, row := range t.rows {
		values[i] = parse(&row)
		if row.err != nil {
			return nil, &check.LineError{Line: row.Line, Err: row.err}
		}
	}
	return values, nil
}
