package folder

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"time"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/examples/internal/command"
	"github.com/riskmc/riskmc/internal/table"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/xva"
)

// The files of a folder. The last is optional.
const (
	CurvesFile = "curves.csv"
	CreditFile = "default_curves.csv"
	ModelFile  = "model.csv"
	FlowsFile  = "flows.csv"
	DatesFile  = "dates.csv"
)

// Files lists them all.
var Files = []string{CurvesFile, CreditFile, ModelFile, FlowsFile, DatesFile}

// Book is what a folder holds.
type Book struct {
	Today time.Time
	// Job has its trades in Sets, with no collateral.
	Job xva.Job
	// CollateralRate is nil unless CurvesFile has one.
	CollateralRate market.DiscountCurve
	// Trades are by netting set, in the order of the job's.
	Trades [][]Trade
	// Payments are the times of the flows, in order.
	Payments []float64
	// Curves are the columns of CurvesFile, and then those of CreditFile.
	Curves []*Curve
	// Ignored holds, by file, the columns that were not read.
	Ignored map[string][]string
	command.Findings

	name string // of the folder, in messages
}

// reader fills a book from the files.
type reader struct {
	*Book
	files fs.FS
	model model
}

// Read returns the book in some files, as of a day. The name is the folder's, for messages.
func Read(files fs.FS, name string, today time.Time) (*Book, error) {
	r := reader{Book: &Book{Today: today, Ignored: map[string][]string{}, name: name}, files: files}
	// Each step uses what those before it have read.
	steps := []func() error{r.readCurves, r.readModel, r.readFlows, r.readCredit, r.readDates, r.buildMarket}
	for _, step := range steps {
		if err := step(); err != nil {
			return nil, err
		}
	}
	r.checkHorizons()
	return r.Book, nil
}

// path returns a file's name in messages.
func (b *Book) path(file string) string { return filepath.Join(b.name, file) }

// refuse returns the error of a file's line, or of all of it if that is 0.
func (r *reader) refuse(file string, line int, format string, args ...any) error {
	err := fmt.Errorf(format, args...)
	if line > 0 {
		err = &riskmc.LineError{Line: line, Err: err}
	}
	return command.InFile(r.path(file), err)
}

// readTable parses a file, and keeps what was left unread.
func (r *reader) readTable(file string, format table.Format, parse func(*table.Table) error) error {
	opened, err := r.files.Open(file)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s: %w", r.path(file), fs.ErrNotExist)
	} else if err != nil {
		return command.InFile(r.path(file), err)
	}
	defer opened.Close()
	t, err := table.Read(opened, format)
	if err == nil {
		err = parse(t)
	}
	if err != nil {
		return command.InFile(r.path(file), err)
	}
	if ignored := t.Source().Ignored; ignored != nil {
		r.Ignored[file] = ignored
	}
	for _, doubt := range t.Doubts(r.Today) {
		r.Warn(r.path(file)+": "+doubt.Cause, doubt.Remedy)
	}
	return nil
}

// plain returns the format with one record to a row, of some needed columns and some others.
func plain(needed []table.Column, optional ...table.Column) table.Format {
	return table.Format{
		Columns: append(optional, needed...),
		Layouts: []table.Layout{table.Plain},
		Missing: table.Needs(needed...),
	}
}

// time reads a date, as the years from today.
func (r *reader) time(row *table.Row, column table.Column) float64 {
	date, isDate := row.Date(column)
	if !isDate {
		row.Refuse(column, "a date, such as 2030-06-21")
	}
	return market.YearFraction(r.Today, date)
}

// pillar reads a row's Day, which must be from today on, and after the one before.
func (r *reader) pillar(row *table.Row, previous *float64) float64 {
	t := r.time(row, table.Day)
	if t < 0 {
		row.Refuse(table.Day, "no earlier than the valuation date, "+r.Today.Format(time.DateOnly))
	} else if t <= *previous {
		row.Refuse(table.Day, "later than the one above it")
	}
	*previous = t
	return t
}

func (r *reader) readDates() error {
	err := r.readTable(DatesFile, plain([]table.Column{table.Day}), func(t *table.Table) error {
		previous := -1.0
		times, err := table.Parse(t, func(row *table.Row) float64 { return r.pillar(row, &previous) })
		if err != nil {
			return err
		}
		if times[0] == 0 {
			times = times[1:]
		}
		if len(times) == 0 {
			return errors.New("no date is after the valuation date")
		}
		r.Job.Dates.Dates = times
		return r.Job.Dates.Validate()
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// Apply puts every netting set under an agreement, and asks for a quantile of the exposure.
func (b *Book) Apply(agreement xva.Collateral, quantile float64) {
	if agreement.Theirs != nil || agreement.Ours != nil || agreement.Opening != nil || agreement.IndependentAmount != 0 {
		agreement.Rate = b.CollateralRate
	}
	for i := range b.Job.Sets {
		b.Job.Sets[i].Collateral = agreement
	}
	b.Job.PFE = []float64{quantile}
}

// Locate turns the error of one of the job's trades into that of its line. It returns any other as it is.
func (b *Book) Locate(err error) error {
	var bad *xva.TradeError
	if !errors.As(err, &bad) {
		return err
	}
	line := b.Trades[bad.Set][bad.Index].Line
	return command.InFile(b.path(FlowsFile), &riskmc.LineError{Line: line, Err: bad.Err})
}

// Remedies put the library's remedies in terms of the files and flags.
var Remedies = map[xva.WarningKind]string{
	xva.CoarseDates:   "take dates.csv away, to integrate over time",
	xva.DatesEndEarly: "add later rows to dates.csv, or take it away",
	xva.HeavyTails:    "check model.csv, or use far more -paths",
}
