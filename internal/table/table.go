package table

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/riskmc/riskmc/internal/check"
)

// Limits on a file.
const (
	MaxBytes = 64 << 20
	MaxRows  = 1_000_000
)

// Column describes a column that a reader wants.
type Column struct {
	// Names are the column's name and its aliases, in lower case, with nothing
	// but letters and digits.
	Names    []string
	Optional bool
	// Text marks a column whose cells say nothing of how numbers are written.
	Text bool
}

// Table is a file's rows under its header.
type Table struct {
	rows    []record
	columns map[string]position // by first name
	decimal decimalMark
}

type record struct {
	line  int
	cells []string
}

type position struct {
	index int
	unit  string // given in the header
	order dateOrder
}

// Read finds the header that has the columns, and reads the rows under it.
// Every fault in the file is a *check.LineError.
func Read(r io.Reader, columns ...Column) (*Table, error) {
	text, err := decode(r)
	if err != nil {
		return nil, err
	}
	h, err := findHeader(text, columns)
	if err != nil {
		return nil, err
	}
	t := &Table{columns: h.columns}
	if t.rows, err = h.readRows(); err != nil {
		return nil, err
	}
	var numeric []string
	for _, c := range columns {
		if at, ok := t.columns[c.Names[0]]; ok && !c.Text {
			var cells []string
			for _, row := range t.rows {
				cells = append(cells, row.cell(at.index))
			}
			at.order = detectDateOrder(cells)
			t.columns[c.Names[0]] = at
			numeric = append(numeric, cells...)
		}
	}
	t.decimal = detectDecimalMark(numeric, h.delimiter)
	return t, nil
}

func (r record) cell(index int) string {
	if index < len(r.cells) {
		return r.cells[index]
	}
	return ""
}

func fault(line int, format string, args ...any) error {
	return &check.LineError{Line: line, Err: fmt.Errorf(format, args...)}
}

func newReader(text string, delimiter rune) *csv.Reader {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = delimiter, -1, delimiter != '\t'
	return reader
}

// trimCells trims each cell, and drops the empty ones at the end.
func trimCells(cells []string) []string {
	for i, cell := range cells {
		cells[i] = strings.TrimSpace(cell)
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func (h header) readRows() ([]record, error) {
	var rows []record
	reader := newReader(h.body, h.delimiter)
	for {
		cells, err := reader.Read()
		if err == io.EOF {
			break
		}
		if parse := new(csv.ParseError); errors.As(err, &parse) {
			return nil, fault(h.line+parse.StartLine, "%w", parse.Err)
		}
		line, _ := reader.FieldPos(0)
		line += h.line
		switch cells = trimCells(cells); {
		case len(cells) == 0, len(cells) == 1 && strings.HasPrefix(cells[0], "#"), slices.Equal(cells, h.cells):
			// A blank row, a comment, or the header again where files were joined.
		case len(cells) > len(h.cells):
			return nil, fault(line, "%d cells under a header of %d; put quotes around a cell that holds %q", len(cells), len(h.cells), h.delimiter)
		case len(rows) == MaxRows:
			return nil, fault(line, "more than %d rows", MaxRows)
		default:
			rows = append(rows, record{line, cells})
		}
	}
	if len(rows) == 0 {
		return nil, fault(h.line, "no rows under the header")
	}
	return rows, nil
}

// Has reports whether the file has a column.
func (t *Table) Has(column string) bool {
	_, ok := t.columns[column]
	return ok
}

// Parse turns every row into a value. It stops at the first row that fails.
func Parse[T any](t *Table, parse func(*Row) T) ([]T, error) {
	values := make([]T, len(t.rows))
	for i, r := range t.rows {
		row := Row{Line: r.line, table: t, record: r}
		if values[i] = parse(&row); row.err != nil {
			return nil, &check.LineError{Line: r.line, Err: row.err}
		}
	}
	return values, nil
}

// Row gives a row's cells by column name. It keeps its first error for Parse.
type Row struct {
	Line   int
	table  *Table
	record record
	err    error
}

// Check records an error, if it is the row's first.
func (r *Row) Check(err error) {
	if r.err == nil {
		r.err = err
	}
}

// Refuse records that a cell is not what is allowed.
func (r *Row) Refuse(column, allowed string) {
	r.Check(check.Invalid(column, fmt.Sprintf("%.60q", r.Text(column)), allowed))
}

// Text returns a cell, which is empty if the column is absent.
func (r *Row) Text(column string) string {
	at, ok := r.table.columns[column]
	if !ok {
		return ""
	}
	return r.record.cell(at.index)
}

// Blank reports whether a cell is empty or marks a missing value.
func (r *Row) Blank(column string) bool {
	return slices.Contains([]string{"", "-", "--", "na", "n/a", "#n/a", "null"}, strings.ToLower(r.Text(column)))
}
