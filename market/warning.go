package market

import "time"

// A Warning says that market data was usable, but may not mean what it was taken to.
type Warning struct {
	Kind          WarningKind
	Cause, Remedy string
}

// String returns the cause and the remedy as one line.
func (w Warning) String() string { return w.Cause + "; " + w.Remedy }

// WarningKind is one kind of warning.
type WarningKind string

// The kinds of warning.
const (
	// DoubtfulUnit means that numbers are implausible in the unit in which they were read.
	DoubtfulUnit WarningKind = "doubtful_unit"
	// DoubtfulQuotes means that quotes are stale, or disagree with each other.
	DoubtfulQuotes WarningKind = "doubtful_quotes"
	// Unread means that a row, a column or a title was passed over, though it seems to matter.
	Unread WarningKind = "unread"
	// EarlyExercise means that the options are American, so their premiums were adjusted.
	EarlyExercise WarningKind = "early_exercise"
	// UnknownRate means that the quotes do not determine an interest rate.
	UnknownRate WarningKind = "unknown_rate"
	// CurveMismatch means that a curve that was given disagrees with put-call parity.
	CurveMismatch WarningKind = "curve_mismatch"
)

func (c *Chain) warn(kind WarningKind, cause, remedy string) {
	c.Warnings = append(c.Warnings, Warning{kind, cause, remedy})
}

// Source is what a file says of itself, and what in it was not used.
type Source struct {
	// Layout describes the file's arrangement. It is empty for one record to a row.
	Layout string
	// Date is that of the rows that were read, or zero if the file has none.
	Date time.Time
	// Name is the underlying, or a CDS's reference name. It and Currency are empty if the file has none.
	Name, Currency string
	// Ignored holds the headers of the columns that were not used.
	Ignored []string
	// Skipped counts the rows that were not used, by what they were: "a comment", say.
	Skipped map[string]int
}
