package command

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/examples/internal/page"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

// RiskRow is a sensitivity in -json, per unit of its input.
type RiskRow struct {
	Input     string     `json:"input"`
	Date      string     `json:"date"`
	Time      float64    `json:"time"`
	CVA       float64    `json:"cva"`
	CVAStdErr float64    `json:"cva_stderr"`
	DVA       float64    `json:"dva"`
	Value     float64    `json:"value"`
	Method    xva.Method `json:"method"`
	Reason    string     `json:"reason,omitempty"`
}

// Ladder is what -risk found. It is empty without that flag.
type Ladder struct {
	Rows  []RiskRow
	fixed []string
}

// Naming holds what a command adds to its risk.
type Naming struct {
	Today time.Time
	// Name returns an input's name in the command's files.
	Name func(xva.Input) string
}

// ComputeWithRisk is Compute, with the ladder if -risk asks for it.
func (o Options) ComputeWithRisk(ctx context.Context, job xva.Job, naming Naming) (*xva.Result, Ladder, error) {
	if !o.Risk {
		result, err := o.Compute(ctx, job)
		return result, Ladder{}, err
	}
	progress, finish := terminalProgress(os.Stderr)
	defer finish()
	o.Config.Progress = progress
	risk, err := xva.ComputeRisk(ctx, job, o.Config, xva.RiskSettings{})
	if err != nil {
		return nil, Ladder{}, err
	}
	ladder := Ladder{fixed: risk.Fixed}
	for _, s := range risk.Sensitivities {
		ladder.Rows = append(ladder.Rows, RiskRow{
			Input:     naming.Name(s.Input),
			Date:      DateOf(naming.Today, s.Input.Time),
			Time:      s.Input.Time,
			Method:    s.Method,
			Reason:    s.Reason,
			CVA:       s.CVA.Value,
			CVAStdErr: s.CVA.StdErr,
			DVA:       s.DVA.Value,
			Value:     s.Value.Value,
		})
	}
	return risk.Result, ladder, o.plotRisk(ladder)
}

const basisPoint = 1e-4

// tenors are the ends of a ladder's buckets, in years.
var tenors = []float64{0, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 1000}

// bucketed returns the rows by input, with those of a curve of many pillars added up by tenor.
func (l Ladder) bucketed() (curves [][]RiskRow) {
	for i, row := range l.Rows {
		if i == 0 || row.Input != l.Rows[i-1].Input {
			curves = append(curves, nil)
		}
		last := len(curves) - 1
		curves[last] = append(curves[last], row)
	}
	for i, rows := range curves {
		if len(rows) > len(tenors) {
			curves[i] = sumByTenor(rows)
		}
	}
	return curves
}

// sumByTenor returns a row for each bucket, dated at its last pillar. A sum's error is an upper bound.
func sumByTenor(rows []RiskRow) (sums []RiskRow) {
	for i, row := range rows {
		if i == 0 || bucket(row) != bucket(rows[i-1]) {
			sums = append(sums, row)
			continue
		}
		sum := &sums[len(sums)-1]
		row.CVA += sum.CVA
		row.CVAStdErr += sum.CVAStdErr
		*sum = row
	}
	return sums
}

// bucket returns the index of a row's tenor.
func bucket(row RiskRow) int {
	const slack = 1.02 // for dates that roll past an anniversary
	i, _ := slices.BinarySearch(tenors, row.Time/slack)
	return i
}

// Write writes the ladder, if there is one.
func (l Ladder) Write(p *page.Page) {
	if l.Rows == nil {
		return
	}
	names := page.Column{Title: "Input", IsText: true}
	methods := page.Column{Title: "Method", IsText: true}
	untils := page.Column{Title: "Up to"}
	changes := page.Column{Title: "CVA"}
	var reasons []string
	for _, row := range slices.Concat(l.bucketed()...) {
		if row.CVA == 0 {
			continue
		}
		until := ""
		if row.Time > 0 {
			until = strings.TrimSpace(fmt.Sprintf("%s %5.2fy", row.Date, row.Time))
		}
		names.Cells = append(names.Cells, fmt.Sprintf("%.40s", row.Input))
		untils.Cells = append(untils.Cells, until)
		change := mc.Estimate{Value: row.CVA, StdErr: row.CVAStdErr}.Scale(basisPoint)
		changes.Cells = append(changes.Cells, page.Estimate(change))
		methods.Cells = append(methods.Cells, string(row.Method))
		if row.Reason != "" && !slices.Contains(reasons, row.Reason) {
			reasons = append(reasons, row.Reason)
		}
	}
	p.Heading("Risk, for a rise of one basis point, 0.0001, in each zero rate or parameter")
	if names.Cells != nil {
		p.Table(names, untils, changes, methods)
	}
	if reasons != nil {
		p.Line("Not by adjoint", strings.Join(reasons, "; "))
	}
	p.Line("Held fixed", strings.Join(l.fixed, "; "))
}

// plotRisk draws each curve's ladder beside the file of -plot.
func (o Options) plotRisk(l Ladder) error {
	var panels []chart.Panel
	for _, rows := range l.bucketed() {
		series := chart.Series{Name: "CVA", Style: chart.Marked}
		for _, row := range rows {
			series.Add(row.Time, basisPoint*row.CVA)
			series.Band = append(series.Band, 2*basisPoint*row.CVAStdErr)
		}
		if len(rows) > 1 && slices.ContainsFunc(series.Y, func(y float64) bool { return y != 0 }) {
			panels = append(panels, chart.Panel{
				Title: rows[0].Input, X: "years", Y: "per basis point", Series: []chart.Series{series},
			})
		}
	}
	if o.Plot == "" || panels == nil {
		return nil
	}
	extension := filepath.Ext(o.Plot)
	return chart.Save(strings.TrimSuffix(o.Plot, extension)+"-risk"+extension, panels[:min(len(panels), mostPanels)]...)
}
