package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	// footer starts the line with which a vendor ends a file.
	footer = regexp.MustCompile(
		`(?i)^(downloaded|source\b|notes?\b|copyright|©|\*|disclaimer|generated|exported|as of|data )`)
	total = regexp.MustCompile(`(?i)^(sub-?)?totals?\b|\b(sub-?)?totals?:?$|^(sum|net|average):?$`)
	// hashedID starts a row that may be a comment, or a record with an id such as #12.
	hashedID = regexp.MustCompile(`^#[A-Za-z_-]{0,8}\d`)
)

// readRows turns the lines under the header into records, and counts those that it skips.
func (t *Table) readRows() error {
	h := t.header
	s := h.body
	isWanted := t.wantedCells()
	hasComments := !t.idsStartWithHash()
	groups := newExpiryGroups(h)
	for s.text != "" {
		line := s.line + 1
		if hasComments && isComment(s.peek()) {
			t.skipComment(&s, len(isWanted))
			continue
		}
		cells, err := s.next()
		switch {
		case err != nil:
			return err
		case len(cells) == 0, slices.Equal(cells, h.Cells): // a blank row, or the header again where files were joined
		case len(cells) == 1 && len(cells[0]) > 0 && (footer.MatchString(clip(cells[0])) || isComment(cells[0])):
			t.source.Skipped["a comment"]++
		case groups.isHeading(cells):
			groups.begin(cells[0])
		case len(cells) > len(h.Cells):
			return fault(line, "%d cells under a header of %d; put quotes around a cell that holds %q",
				len(cells), len(h.Cells), s.delimiter)
		case t.isTotal(cells):
			t.source.Skipped["a total"]++
		case len(t.rows)+len(h.views) > MaxRows:
			return fault(line, "more than %d rows", MaxRows)
		default:
			t.noteValues(cells)
			cells = slices.Clone(cells[:min(len(cells), len(isWanted))])
			groups.complete(cells)
			if err := t.addRecords(line, cells, isWanted); err != nil {
				return err
			}
		}
	}
	if len(t.rows) == 0 {
		return fault(h.body.line, "no rows under the header")
	}
	return nil
}

// skipComment passes over a line. It doubts one that may be a record, of at least some width, with an id such as #12.
func (t *Table) skipComment(s *scanner, width int) {
	text := s.peek()
	s.skipLine()
	t.source.Skipped["a comment"]++
	if hashedID.MatchString(clip(text)) && strings.Count(text, string(s.delimiter)) >= width-1 {
		cause := fmt.Sprintf("line %d starts with #, and was skipped as a comment", s.line)
		t.Doubt(cause, "remove the #, or put a space after it")
	}
}

// addRecords adds one for each view of a row's cells.
func (t *Table) addRecords(line int, cells []string, isWanted []bool) error {
	for i, cell := range cells {
		if isWanted[i] && len(cell) > MaxCellBytes {
			return fault(line, "the cell under %.60q is over %d bytes", t.header.Cells[i], MaxCellBytes)
		}
	}
	for _, view := range t.header.views {
		t.rows = append(t.rows, Row{Line: line, table: t, view: view, cells: cells})
	}
	return nil
}

// clip returns as much of a cell as a label could take.
func clip(cell string) string {
	const longestLabel = 80 // bytes
	return cell[:min(len(cell), longestLabel)]
}

// wantedCells marks the cells that some view has, up to the last of them.
func (t *Table) wantedCells() []bool {
	isWanted := make([]bool, len(t.header.Cells))
	width := 0
	for _, view := range t.header.views {
		for _, places := range view {
			for _, at := range places {
				if at.index >= 0 {
					isWanted[at.index] = true
					width = max(width, at.index+1)
				}
			}
		}
	}
	return isWanted[:width]
}

// idsStartWithHash reports whether the first column holds ids such as #12 on every row, which are then no comments.
func (t *Table) idsStartWithHash() bool {
	ids := t.header.views[0][ID]
	if len(ids) == 0 || ids[0].index != 0 {
		return false
	}
	for line := range strings.Lines(t.header.body.text) {
		label, _, _ := strings.Cut(line, string(t.header.body.delimiter))
		label = strings.TrimSpace(label)
		if label != "" && label[0] != '#' && !total.MatchString(clip(label)) {
			return false
		}
	}
	return true
}

// isTotal reports whether a row is labelled as a total, and has nothing that would identify a record.
func (t *Table) isTotal(cells []string) bool {
	row := Row{view: t.header.views[0], cells: cells}
	hasKeys := false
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
			cell := row.at(at)
			if !isBlank(cell) && !total.MatchString(clip(cell)) {
				return false
			}
		}
	}
	return hasKeys && slices.ContainsFunc(cells, func(cell string) bool { return total.MatchString(clip(cell)) })
}
