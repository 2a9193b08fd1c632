package testkit

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// Row is a row of a reference table, by column name.
type Row map[string]string

// Float returns a numeric cell.
func (r Row) Float(column string) float64 { return Must(strconv.ParseFloat(r[column], 64)) }

// Floats returns a cell of numbers separated by spaces.
func (r Row) Floats(column string) []float64 {
	var xs []float64
	for field := range strings.FieldsSeq(r[column]) {
		xs = append(xs, Must(strconv.ParseFloat(field, 64)))
	}
	return xs
}

// Reference reads a table from the module's testdata folder.
func Reference(t testing.TB, name string) []Row {
	t.Helper()
	file := Must(os.Open(filepath.Join(root(), "testdata", name)))
	defer file.Close()
	records := Must(csv.NewReader(file).ReadAll())
	if len(records) < 2 {
		t.Fatalf("%s has no rows", name)
	}
	var rows []Row
	for _, record := range records[1:] {
		row := Row{}
		for i, column := range records[0] {
			row[column] = record[i]
		}
		rows = append(rows, row)
	}
	return rows
}

// root returns the module's folder, from that of the package under test.
func root() string {
	dir := Must(os.Getwd())
	for dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
		dir = filepath.Dir(dir)
	}
	return dir
}
