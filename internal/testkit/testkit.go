package testkit

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/riskmc/riskmc/internal/check"
)

// Must returns v, and panics on an error.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Near fails unless got is within tolerance of want.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s: got %.15g, want %.15g; off by %.3g, allowed %.3g", what, got, want, got-want, tolerance)
	}
}

// Relative is Near with a tolerance relative to want.
func Relative(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	Near(t, what, got, want, tolerance*math.Abs(want))
}

// Invalid fails unless err is an input error whose message has the given text.
func Invalid(t testing.TB, err error, text string) {
	t.Helper()
	if !errors.Is(err, check.ErrInvalid) || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v; want an input error with %q", err, text)
	}
}
