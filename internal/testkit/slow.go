package testkit

import (
	"os"
	"testing"
)

// Slow skips a test that takes seconds, unless RISKMC_SLOW is set or the run is long. It must be the test's first
// line, by which .ci/run finds it.
func Slow(t testing.TB) {
	if os.Getenv("RISKMC_SLOW") == "" && !IsLong() {
		t.Skip("set RISKMC_SLOW=1 to run it")
	}
}
