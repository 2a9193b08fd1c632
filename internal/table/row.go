package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/riskmc/riskmc/internal/check"
)

// Row gives a record's cells by column. It keeps its first error for Parse.
type Row struct {
	Line  int
	table *Table
	view  View
	cells []string
	err   error
}

// Check records an error, if it is the row's first.
func (r *Row) Check(err error) {
	if r.err == nil {
		r.err = err
	}
}

// Refuse records that a cell is not what is allowed.
func (r *Row) Refuse(column Column, allowed string) {
	r.Check(check.Invalid(string(column), fmt.Sprintf("%.60q", r.Text(column)), allowed))
}

func (r *Row) at(p place) string {
	switch {
	case p.index < 0:
		return p.constant
	case p.index < len(r.cells):
		return r.cells[p.index]
	}
	return ""
}

// use is at, and keeps the column from being listed as ignored.
func (r *Row) use(p place) string {
	if p.index >= 0 {
		r.table.used[p.index] = true
	}
	return r.at(p)
}

// Text returns a cell, which is empty if the column is absent.
func (r *Row) Text(column Column) string {
	places := r.view[column]
	if len(places) == 0 {
		return ""
	}
	if len(places) > 1 && places[0].rank == places[1].rank && r.at(places[0]) != r.at(places[1]) {
		r.Check(fmt.Errorf("two columns both mean %q, and they differ", column))
	}
	cell := r.use(places[0])
	if !column.isText() {
		cell, _, _ = strings.Cut(cell, " #") // a comment after the last cell
	}
	return strings.TrimSpace(cell)
}

// Has reports whether the record has a column, even if it is blank.
func (r *Row) Has(column Column) bool { return r.view.Has(column) }

// Header returns the header over a column, in small letters and digits.
func (r *Row) Header(column Column) string {
	if !r.view.Has(column) {
		return ""
	}
	return squeeze(r.view[column][0].header)
}

// unit returns the unit that a column's header gives.
func (r *Row) unit(column Column) string {
	if !r.view.Has(column) {
		return ""
	}
	return r.view[column][0].unit
}

// blanks are the marks of a missing value, in lower case.
var blanks = []string{
	"", "-", "--", "---", "–", "—", ".", "?", "na", "n/a", "n.a.", "n.a", "#n/a", "#n/a n/a", "#na", "<na>", "nan", "nat",
	"null", "none", "nil", "nq", "n/q", "no quote", "no bid", "no ask", "missing",
}

func isBlank(cell string) bool { return slices.Contains(blanks, strings.ToLower(clip(cell))) }

// Blank reports whether a cell is empty or marks a missing value.
func (r *Row) Blank(column Column) bool { return isBlank(r.Text(column)) }

// Words returns the words in all the cells of some columns, in lower case. It passes over numbers, and marks
// of a missing value.
func (r *Row) Words(columns ...Column) (words []string) {
	for _, column := range columns {
		for _, p := range r.view[column] {
			cell := r.use(p)
			if !isBlank(cell) && !isNumber(cell) {
				words = append(words, splitWords(cell)...)
			}
		}
	}
	return words
}

func splitWords(cell string) []string {
	return strings.FieldsFunc(strings.ToLower(cell), func(r rune) bool { return strings.ContainsRune(" _-()", r) })
}
