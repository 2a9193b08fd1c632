package page

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Page is a report as it is being written.
type Page struct{ strings.Builder }

// Heading starts a section.
func (p *Page) Heading(text string) { fmt.Fprintf(p, "\n%s\n", text) }

// Line writes some text after a label. Users' text in it cannot start a line or move the cursor.
func (p *Page) Line(label, text string) {
	const labelWidth = 20
	fmt.Fprintf(p, "%-*s %s\n", labelWidth, label, printable(text))
}

func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, text)
}

// Column is one of a table's. One with no Cells is left out.
type Column struct {
	Title  string
	Cells  []string
	IsText bool // aligned left
}

// Table writes columns of one length, under their titles.
func (p *Page) Table(columns ...Column) {
	columns = slices.DeleteFunc(slices.Clone(columns), func(c Column) bool { return len(c.Cells) == 0 })
	if len(columns) == 0 {
		return
	}
	lines := make([]string, len(columns[0].Cells)+1)
	for _, c := range columns {
		cells := slices.Concat([]string{c.Title}, c.Cells)
		width := 0
		for _, cell := range cells {
			width = max(width, utf8.RuneCountInString(cell))
		}
		if c.IsText {
			width = -width // which fmt pads on the right
		}
		for i, cell := range cells {
			lines[i] += fmt.Sprintf("  %*s", width, printable(cell))
		}
	}
	for _, line := range lines {
		fmt.Fprintln(p, strings.TrimRight(line, " "))
	}
}
