package table

import (
	"bufio"
	"encoding/csv"
	"errors"
	"regexp"
	"strings"
)

// scanner cuts text into rows of cells.
type scanner struct {
	text      string // what is left
	line      int    // the number of the last line that was read
	delimiter rune
	buffer    *bufio.Reader // for rows with quotes, kept so that each needs no new one
}

// peek returns the next line.
func (s *scanner) peek() string {
	line, _, _ := strings.Cut(s.text, "\n")
	return line
}

func (s *scanner) skipLine() {
	_, s.text, _ = strings.Cut(s.text, "\n")
	s.line++
}

// next reads a row. Its cells are trimmed, and the empty ones at its end are dropped.
func (s *scanner) next() ([]string, error) {
	line := s.peek()
	if !strings.Contains(line, `"`) {
		s.skipLine()
		return trimCells(strings.Split(strings.TrimRight(line, string(s.delimiter)), string(s.delimiter))), nil
	}

	// A cell in quotes may run over several lines.
	ahead := s.text[:min(len(s.text), MaxRowBytes)]
	if s.buffer == nil {
		s.buffer = bufio.NewReader(nil)
	}
	s.buffer.Reset(strings.NewReader(ahead))
	reader := csv.NewReader(s.buffer)
	reader.Comma = s.delimiter
	reader.TrimLeadingSpace = s.delimiter != '\t'
	cells, err := reader.Read()
	length := int(reader.InputOffset())
	if length == MaxRowBytes {
		return nil, fault(s.line+1, "the row is over %d KiB; look for a quote that is not closed", MaxRowBytes>>10)
	}
	var parse *csv.ParseError
	if errors.As(err, &parse) {
		return nil, fault(s.line+1, "%w", parse.Err)
	}
	s.line += strings.Count(ahead[:length], "\n")
	s.text = s.text[length:]
	return trimCells(cells), err
}

func trimCells(cells []string) []string {
	for i, cell := range cells {
		cells[i] = strings.TrimSpace(cell)
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

var spreadsheetError = regexp.MustCompile(`^#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|ERROR!|#{3,}[,;\t|])`)

// isComment reports whether a line starts with # or //, and not with a spreadsheet's mark of an error.
func isComment(line string) bool {
	line = strings.TrimLeft(line, " ")
	return strings.HasPrefix(line, "//") || strings.HasPrefix(line, "#") && !spreadsheetError.MatchString(line)
}
