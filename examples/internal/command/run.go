package command

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

// Main runs a command until it ends or is interrupted, and exits if it fails.
func Main(name string, run func(ctx context.Context, args []string, stdout io.Writer) error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:], os.Stdout)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
		os.Exit(1)
	}
}

// InFile puts a file's name, and any line, before an error.
func InFile(name string, err error) error {
	var at *riskmc.LineError
	switch {
	case err == nil:
		return nil
	case errors.As(err, &at) && at.Line > 0:
		return fmt.Errorf("%s:%d: %w", name, at.Line, at.Err)
	}
	return fmt.Errorf("%s: %w", name, err)
}

// Compute runs a job, with a progress bar on a terminal.
func (o Options) Compute(ctx context.Context, job xva.Job) (*xva.Result, error) {
	progress, finish := terminalProgress(os.Stderr)
	defer finish()
	o.Config.Progress = progress
	return xva.Compute(ctx, job, o.Config)
}

// Shares cost a valuation of each trade alone, so these limits hold without -allocate.
const (
	mostAllocated         = 100     // trades
	allocationBudget      = 1 << 17 // paths times trades
	fewestAllocationPaths = 1 << 12
)

// Shares returns each trade's share of the CVA of a job with one netting set, as a fraction. It returns nil if there
// is no CVA, or the trades are too many.
func (o Options) Shares(ctx context.Context, job xva.Job) ([]mc.Estimate, error) {
	if len(job.Trades) == 1 {
		return []mc.Estimate{{Value: 1}}, nil
	}
	if len(job.Trades) > mostAllocated && !o.Allocate {
		return nil, nil
	}
	if !o.Allocate {
		o.Config.Paths = min(o.Config.Paths, max(allocationBudget/len(job.Trades), fewestAllocationPaths))
	}
	job.Allocate = true
	job.PFE = nil
	result, err := o.Compute(ctx, job)
	if err != nil || result.CVA.Value == 0 {
		return nil, err
	}
	for i, share := range result.Allocation {
		result.Allocation[i] = share.Scale(1 / result.CVA.Value)
	}
	return result.Allocation, nil
}
