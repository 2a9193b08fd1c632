package check

import (
	"errors"
	"fmt"
	"math"
)

// The two kinds of error.
var (
	ErrInvalid   = errors.New("invalid input")
	ErrNumerical = errors.New("numerical failure")
)

// FieldError reports a parameter outside what is allowed.
type FieldError struct {
	Field   string // with its package, as in "heston: Rho"
	Value   string
	Allowed string
}

func (e *FieldError) Error() string {
	return fmt.Sprintf("%s is %s; it must be %s", e.Field, e.Value, e.Allowed)
}

func (e *FieldError) Is(target error) bool { return target == ErrInvalid }

// LineError reports a fault in an input file.
type LineError struct {
	Line int // counted from 1; zero for the file as a whole
	Err  error
}

func (e *LineError) Error() string {
	if e.Line == 0 {
		return e.Err.Error()
	}
	return fmt.Sprintf("line %d: %v", e.Line, e.Err)
}

func (e *LineError) Unwrap() error        { return e.Err }
func (e *LineError) Is(target error) bool { return target == ErrInvalid }

// Invalid returns a *FieldError.
func Invalid[T ~float64 | ~int | ~string](field string, value T, allowed string) error {
	return &FieldError{field, fmt.Sprint(value), allowed}
}

// Missing reports a nil or empty field.
func Missing(field string) error { return Invalid(field, "missing", "set") }

// Finite requires a number.
func Finite(field string, x float64) error {
	if IsFinite(x) {
		return nil
	}
	return Invalid(field, x, "a finite number")
}

// IsFinite reports whether x is neither infinite nor NaN.
func IsFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// Positive requires a finite number above zero.
func Positive(field string, x float64) error {
	if x > 0 && IsFinite(x) {
		return nil
	}
	return Invalid(field, x, "positive and finite")
}

// NonNegative requires a finite number that is zero or more.
func NonNegative(field string, x float64) error {
	if x >= 0 && IsFinite(x) {
		return nil
	}
	return Invalid(field, x, "zero or more, and finite")
}

// Within requires lo ≤ x ≤ hi.
func Within[T ~float64 | ~int](field string, x, lo, hi T) error {
	if lo <= x && x <= hi {
		return nil
	}
	return Invalid(field, x, fmt.Sprintf("from %v to %v", lo, hi))
}

// Each applies a rule to every element, and names the first that fails.
func Each(field string, xs []float64, rule func(string, float64) error) error {
	for i, x := range xs {
		if rule(field, x) != nil {
			return rule(fmt.Sprintf("%s[%d]", field, i), x)
		}
	}
	return nil
}

// Increasing requires a non-empty, strictly increasing slice that obeys a rule.
func Increasing(field string, xs []float64, rule func(string, float64) error) error {
	if len(xs) == 0 {
		return Missing(field)
	}
	if err := Each(field, xs, rule); err != nil {
		return err
	}
	for i := 1; i < len(xs); i++ {
		if xs[i] <= xs[i-1] {
			return Invalid(fmt.Sprintf("%s[%d]", field, i), xs[i], fmt.Sprintf("above the one before it, %v", xs[i-1]))
		}
	}
	return nil
}

// Length requires a slice's length n to be want.
func Length(field string, n, want int) error {
	if n == want {
		return nil
	}
	return Invalid(field+" length", n, fmt.Sprint(want))
}

// Destination returns dst, or a new slice of n elements if dst is nil.
// It panics if dst has another length.
func Destination(dst []float64, n int) []float64 {
	if dst == nil {
		return make([]float64, n)
	}
	if len(dst) != n {
		panic("riskmc: destination has the wrong length")
	}
	return dst
}
