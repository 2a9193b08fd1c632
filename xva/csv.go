package xva

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/riskmc/riskmc/internal/check"
)

// WriteCSV writes the profile of each netting set at full precision, under ORE's
// column names. Standard errors, any PFE after the first and any initial margin come last. A name that
// a spreadsheet would take for a formula gets an apostrophe before it.
func (r *Result) WriteCSV(w io.Writer) error {
	if err := cmp.Or(check.Given("xva: the result", r), check.Given("xva: the writer", w)); err != nil {
		return err
	}
	sets := r.Sets
	if sets == nil {
		sets = []*Result{r}
	}
	hasMargin := slices.ContainsFunc(sets, (*Result).hasInitialMargin)
	var rows [][]string
	for _, set := range sets {
		name := escapeFormula(set.Name)
		for _, e := range set.Profile {
			header, figures := e.columns(set.Quantiles, hasMargin)
			if rows == nil {
				rows = append(rows, append([]string{"NettingSet"}, header...))
			}
			rows = append(rows, append([]string{name}, figures...))
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func (r *Result) hasInitialMargin() bool {
	return slices.ContainsFunc(r.Profile, func(e Exposure) bool {
		return e.MarginReceived.Value+e.MarginPosted.Value != 0
	})
}

// escapeFormula puts an apostrophe before a name that a spreadsheet would take for a formula.
func escapeFormula(name string) string {
	trimmed := strings.TrimSpace(name)
	if trimmed != "" && strings.ContainsAny(trimmed[:1], "=+-@") {
		return "'" + name
	}
	return name
}

// columns returns the names and the text of a date's figures.
func (e Exposure) columns(quantiles []float64, hasMargin bool) (header, figures []string) {
	add := func(column string, x float64) {
		header = append(header, column)
		figures = append(figures, strconv.FormatFloat(x, 'g', -1, 64))
	}
	add("Time", e.Time)
	add("EPE", e.EPE.Value)
	add("ENE", e.ENE.Value)
	if len(e.PFE) > 0 {
		add("PFE", e.PFE[0].Value)
	}
	add("ExpectedCollateral", e.Collateral.Value)
	add("BaselEE", e.BaselEE.Value)
	add("BaselEEE", e.BaselEEE.Value)

	// ORE's columns end here.
	add("EPEStdErr", e.EPE.StdErr)
	add("ENEStdErr", e.ENE.StdErr)
	for i := 1; i < min(len(e.PFE), len(quantiles)); i++ {
		add(fmt.Sprint("PFE", quantiles[i]), e.PFE[i].Value)
	}
	if hasMargin {
		add("MarginReceived", e.MarginReceived.Value)
		add("MarginPosted", e.MarginPosted.Value)
	}
	return header, figures
}
