package riskmc

import "github.com/riskmc/riskmc/internal/check"

var (
	// ErrInvalid matches, under errors.Is, every error from any package of the
	// library that is caused by a bad parameter or bad data.
	ErrInvalid = check.ErrInvalid

	// ErrNumerical matches every error in which a method failed on valid input:
	// it did not converge, or its result was not finite.
	ErrNumerical = check.ErrNumerical
)

// FieldError reports a parameter outside what is allowed. Its string fields are
// Field, Value and Allowed. It matches ErrInvalid.
type FieldError = check.FieldError

// LineError reports a fault in an input file. Its fields are Line, counted from
// 1 and zero for the file as a whole, and the cause Err. It matches ErrInvalid.
type LineError = check.LineError
