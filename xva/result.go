package xva

import (
	"encoding/csv"
	"io"
	"strconv"

	"github.com/riskmc/riskmc/mc"
)

// Result is the outcome of a job.
type Result struct {
	CVA mc.Estimate
	// Value is the netting set's value today, free of default.
	Value mc.Estimate
	// Profile holds time 0 and each of the job's dates.
	Profile Profile
	// FitCorrection is the part of CVA that corrects the regression: how far off
	// the fitted values alone would have been.
	FitCorrection mc.Estimate
	// MartingaleDefect is measured for a process that is not a martingale. It is the
	// mean of |E[X(T) | X(t)] − X(t)| over octiles of the level X(t), from the middle
	// of the simulation to its end: a share of the forward by which the model's own
	// value of a forward differs from the model-free one. Noise alone makes it about
	// twice its standard error.
	MartingaleDefect mc.Estimate
}

// Exposure is the exposure on one date, after collateral and discounted to today.
type Exposure struct {
	Time float64
	// EPE is the expected positive exposure.
	EPE mc.Estimate
}

// Profile is exposure over time.
type Profile []Exposure

// WriteCSV writes a header and one row for each date, at full precision.
func (p Profile) WriteCSV(w io.Writer) error {
	rows := [][]string{{"Time", "EPE", "EPEStdErr"}}
	for _, e := range p {
		var row []string
		for _, x := range []float64{e.Time, e.EPE.Value, e.EPE.StdErr} {
			row = append(row, strconv.FormatFloat(x, 'g', -1, 64))
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}
