package table

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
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
	rows    []Row
	header  reading
	decimal decimalMark
	orders  map[Column]dateOrder
	dates   map[datedCell]parsedDate
	used    []bool // by cell of the header
	source  Source
	kinds   [][]string // by cell of the header, as noteKinds keeps them
	doubts  []Doubt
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
	t.kinds = make([][]string, len(h.Cells))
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

var (
	// footer starts the line with which a vendor ends a file.
	footer = regexp.MustCompile(`(?i)^(downloaded|source\b|notes?\b|copyright|©|\*|disclaimer|generated|exported|as of|data )`)
	total  = regexp.MustCompile(`(?i)^(sub-?)?totals?\b|\b(sub-?)?totals?:?$|^(sum|net|average):?$`)
	// hashedID starts a row that may be a comment, or a record with an id such as #12.
	hashedID = regexp.MustCompile(`^#[A-Za-z_-]{0,8}\d`)
)

func (t *Table) readRows() error {
	h, s := t.header, t.header.body
	isWanted := t.wantedCells()
	width := len(isWanted)
	hasComments, groups := !t.idsStartWithHash(), newExpiryGroups(h)
	for s.text != "" {
		line := s.line + 1
		if hasComments && isComment(s.peek()) {
			if hashedID.MatchString(start(s.peek())) && strings.Count(s.peek(), string(s.delimiter)) >= width-1 {
				t.Doubt(fmt.Sprintf("line %d starts with #, and was skipped as a comment", line), "remove the #, or put a space after it")
			}
			s.skipLine()
			t.source.Skipped["a comment"]++
			continue
		}
		cells, err := s.next()
		switch {
		case err != nil:
			return err
		case len(cells) == 0, slices.Equal(cells, h.Cells): // a blank row, or the header again where files were joined
		case len(cells) == 1 && len(cells[0]) > 0 && (footer.MatchString(start(cells[0])) || isComment(cells[0])):
			t.source.Skipped["a comment"]++
		case groups.isHeading(cells):
		case len(cells) > len(h.Cells):
			return fault(line, "%d cells under a header of %d; put quotes around a cell that holds %q",
				len(cells), len(h.Cells), s.delimiter)
		case t.isTotal(cells):
			t.source.Skipped["a total"]++
		case len(t.rows)+len(h.views) > MaxRows:
			return fault(line, "more than %d rows", MaxRows)
		default:
			t.noteKinds(cells)
			cells = slices.Clone(cells[:min(len(cells), width)])
			groups.complete(cells)
			for i, cell := range cells {
				if isWanted[i] && len(cell) > MaxCellBytes {
					return fault(line, "the cell under %.60q is over %d bytes", h.Cells[i], MaxCellBytes)
				}
			}
			for _, view := range h.views {
				t.rows = append(t.rows, Row{Line: line, table: t, view: view, cells: cells})
			}
		}
	}
	if len(t.rows) == 0 {
		return fault(h.body.line, "no rows under the header")
	}
	return nil
}

// start returns as much of a cell as a label could take.
func start(cell string) string { return cell[:min(len(cell), 80)] }

// wantedCells marks the cells that some view has, up to the last of them.
func (t *Table) wantedCells() []bool {
	isWanted, width := make([]bool, len(t.header.Cells)), 0
	for _, view := range t.header.views {
		for _, places := range view {
			for _, at := range places {
				if at.index >= 0 {
					isWanted[at.index], width = true, max(width, at.index+1)
				}
			}
		}
	}
	return isWanted[:width]
}

// idsStartWithHash reports whether the first column holds ids such as #12 on every row, which are then no comments.
func (t *Table) idsStartWithHash() bool {
	if ids := t.header.views[0][ID]; len(ids) == 0 || ids[0].index != 0 {
		return false
	}
	for line := range strings.Lines(t.header.body.text) {
		label, _, _ := strings.Cut(line, string(t.header.body.delimiter))
		label = strings.TrimSpace(label)
		if label != "" && label[0] != '#' && !total.MatchString(start(label)) {
			return false
		}
	}
	return true
}

// isTotal reports whether a row is labelled as a total, and has nothing that would identify a record.
func (t *Table) isTotal(cells []string) bool {
	row, hasKeys := Row{view: t.header.views[0], cells: cells}, false
	keys := []Column{Expiry, Tenor, Symbol, PayDate}
	if !row.Has(Expiry) || row.view[Expiry][0].index < 0 {
		keys = append(keys, Strike) // otherwise it may have been summed too
	}
	for _, key := range keys {
		for _, at := range row.view[key] {
			if at.index < 0 {
				continue
			}
			hasKeys = true
			if cell := row.at(at); !isBlank(cell) && !total.MatchString(start(cell)) {
				return false
			}
		}
	}
	return hasKeys && slices.ContainsFunc(cells, func(cell string) bool { return total.MatchString(start(cell)) })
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
		header = start(header)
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
