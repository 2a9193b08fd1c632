package xva_test

import (
	"context"
	"errors"
	"runtime"
	"testing"
	"time"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

// cancelAfter starts a run that would take days, cancels it, and returns how long it took to stop.
func cancelAfter(t testing.TB, delay time.Duration) time.Duration {
	ctx, cancel := context.WithTimeout(t.Context(), delay)
	defer cancel()
	job := newJob(skewed, mixedBook...)
	job.Dates = mc.Grid(2, 100)
	if _, err := xva.Compute(ctx, job, mc.Config{Paths: mc.MaxPaths, Workers: 4}); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("after %v: got %v", delay, err)
	}
	deadline, _ := ctx.Deadline()
	return time.Since(deadline)
}

// The delays are spread so that some land in the fit and some in the simulation.
var delays = []time.Duration{0, 3 * time.Millisecond, 20 * time.Millisecond, 60 * time.Millisecond, 400 * time.Millisecond}

func TestCancelLeavesNoGoroutine(t *testing.T) {
	before := runtime.NumGoroutine()
	for _, delay := range delays {
		cancelAfter(t, delay)
	}
	// A goroutine is still counted for a moment after it has reported back.
	for patience := 1000; runtime.NumGoroutine() > before; patience-- {
		if patience == 0 {
			t.Fatalf("%d goroutines, from %d", runtime.NumGoroutine(), before)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// The target is 100 ms.
func BenchmarkCancel(b *testing.B) {
	var worst time.Duration
	for b.Loop() {
		for _, delay := range delays {
			worst = max(worst, cancelAfter(b, delay))
		}
	}
	b.ReportMetric(worst.Seconds()*1000, "worst-ms")
}
