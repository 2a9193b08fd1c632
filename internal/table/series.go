package table

import (
	"fmt"
	"strings"
)

// seriesPrefix keeps a series' name apart from those of the known columns.
const seriesPrefix = "the value of "

// Series is the layout with a Day, and beside it any number of columns of numbers that their headers name.
var Series = Layout{Views: func(h Header) []View {
	v := h.view(h.Cells)
	for i, name := range h.Cells {
		if v.Has(Day) && i != v[Day][0].index && name != "" {
			column := SeriesColumn(name)
			v[column] = append(v[column], place{index: i, header: name})
		}
	}
	return []View{v}
}}

// SeriesColumn returns the column of a name in the Series layout. Case does not count.
func SeriesColumn(name string) Column {
	return Column(fmt.Sprintf("%s%.60s", seriesPrefix, strings.ToUpper(name)))
}

// SeriesNames returns those of a table in the Series layout, as they are written and in order.
func (t *Table) SeriesNames() (names []string) {
	for i, name := range t.header.Cells {
		places := t.header.views[0][SeriesColumn(name)]
		if len(places) > 0 && places[0].index == i {
			names = append(names, name)
		}
	}
	return names
}
