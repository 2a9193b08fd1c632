package mc

import (
	"cmp"
	"context"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// Run simulates a process on a grid and estimates the mean of each output of a
// payoff. An output that is not finite on some path is an error. A panic in the
// process or the payoff reaches the caller's goroutine.
func Run(ctx context.Context, process Process, grid TimeGrid, payoff Payoff, config Config) ([]Estimate, error) {
	if config.Romberg != nil && config.Romberg.Statistical {
		return runStatistical(ctx, Experiment{process, grid.WithContext(ctx), payoff}, config)
	}
	r, err := Experiment{process, grid, payoff}.prepare(ctx, config)
	if err != nil {
		return nil, err
	}
	return r.run(ctx)
}

// Experiment is what Run simulates.
type Experiment struct {
	Process Process
	Grid    TimeGrid
	Payoff  Payoff
}

func (x Experiment) prepare(ctx context.Context, config Config) (*runner, error) {
	if config.Romberg != nil && config.Romberg.Statistical {
		return nil, check.Invalid("mc: Romberg", "Statistical", "otherwise here, since that is two runs")
	}
	x.Grid = x.Grid.WithContext(ctx)
	j, err := newJob(x.Process, x.Grid, x.Payoff, config)
	if err == nil && config.Romberg != nil {
		j, err = config.Romberg.extrapolate(j, x.Process, x.Grid, x.Payoff, config)
	}
	if err != nil {
		return nil, err
	}
	return j.prepare(ctx, config)
}

// Compare estimates the outputs of a less those of b, on common random numbers.
// The difference has little noise if the two take the same steps and factors.
func Compare(ctx context.Context, a, b Experiment, config Config) ([]Estimate, error) {
	first, err := a.prepare(ctx, config)
	if err != nil {
		return nil, err
	}
	config.Batches = first.plan.batches
	second, err := b.prepare(ctx, config)
	if err != nil {
		return nil, err
	}
	if first.reported != second.reported || len(first.histograms)+len(second.histograms) > 0 {
		return nil, check.Invalid("mc: the payoffs to compare", "unlike", "of as many outputs, with no quantiles")
	}
	fits := max(first.fits(), second.fits())
	batches, err := first.tally(ctx, 0, first.plan.batches, func() summarizer {
		return first.newSummarizer().minus(second.newSummarizer()).byFit(fits)
	})
	if err != nil {
		return nil, err
	}
	return batches.estimates(nil, fits)
}

// minus returns the summarizer of the difference in each batch.
func (summarize summarizer) minus(other summarizer) summarizer {
	return func(ctx context.Context, batch int) (*span, error) {
		s, err := summarize(ctx, batch)
		subtrahend, otherErr := other(ctx, batch)
		if err := cmp.Or(err, otherErr); err != nil {
			return nil, err
		}
		vec.AddScaled(s.Mean, s.Mean, subtrahend.Mean, -1)
		return s, nil
	}
}
