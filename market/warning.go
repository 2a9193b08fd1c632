package market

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
