package mc

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// Levels returns the experiment of a level, whose one output is the payoff on that
// level less the payoff on the one before, on coupled paths. At level 0 it is the
// payoff itself. Each level should halve the step.
type Levels func(level int) (Experiment, error)

// Refinements returns the levels that halve a grid's steps again and again, coupled
// through the process's normals.
func Refinements(process Process, grid TimeGrid, payoff Payoff) Levels {
	return func(level int) (Experiment, error) {
		if level == 0 {
			return Experiment{process, grid, payoff}, nil
		}
		j, err := difference(process, grid.refined(1<<(level-1)), 2, payoff, Config{})
		return Experiment{j, grid, j}, err
	}
}

// A job is a Process and a Payoff, so that a coupled one can stand in an Experiment.
func (j job) Discretize(TimeGrid) (Stepper, error)   { return j.stepper, nil }
func (j job) Outputs([]float64) (int, error)         { return j.outputs, nil }
func (j job) Evaluate(out [][]float64, paths *Paths) { j.evaluate(out, paths) }

// Limits on a multilevel run.
const (
	MaxLevel = 16
	// MaxCost is in steps of one path: some hours on one core.
	MaxCost = 1e12
)

// MultilevelResult is an estimate with its table of levels.
type MultilevelResult struct {
	Estimate
	// Bias estimates what further levels would add.
	Bias   float64
	Levels []LevelStats
}

// LevelStats is a row of the table.
type LevelStats struct {
	Paths, Steps   int
	Mean, Variance float64 // of one path's output
}

// Cost returns the number of steps taken, over all paths and levels.
func (r *MultilevelResult) Cost() (cost float64) {
	for _, l := range r.Levels {
		cost += float64(l.Paths) * float64(l.Steps)
	}
	return cost
}

// Multilevel is Giles's adaptive method. It adds paths and levels until its
// variance and its squared bias are each under half of rmse².
//
// Of the configuration it takes Seed and Workers, and Paths as the first sample of
// each level, where zero means 2,048. Progress is told the paths done and planned.
func Multilevel(ctx context.Context, levels Levels, rmse float64, config Config) (*MultilevelResult, error) {
	if levels == nil {
		return nil, check.Missing("mc: the levels")
	}
	if config.Sampling != PseudoRandom || config.needsPayoff() {
		const allowed = "plain; build any reduction into the levels"
		return nil, check.Invalid("mc: Multilevel's Config", "set to reduce variance", allowed)
	}
	if err := cmp.Or(check.Positive("mc: rmse", rmse), config.Validate()); err != nil {
		return nil, err
	}
	const fewestLevels = 3 // the bias is judged on two differences
	m := &multilevelRun{result: new(MultilevelResult), config: config}
	r := m.result
	for {
		wanted := r.plan(rmse)
		done, planned, cost := r.totals(wanted)
		if cost > MaxCost {
			allowed := fmt.Sprintf("larger: it would take %.1g steps, and the limit is %g", cost, MaxCost)
			return nil, check.Invalid("mc: rmse", rmse, allowed)
		}
		if config.Progress != nil && planned > 0 {
			config.Progress(done, planned)
		}
		if planned == done { // the variance is met, which leaves the bias
			r.summarize()
			if len(r.Levels) >= fewestLevels && math.Abs(r.Bias) <= rmse/math.Sqrt2 {
				return r, nil
			}
			if err := m.addLevel(ctx, levels); err != nil {
				return nil, err
			}
			wanted = append(wanted, float64(cmp.Or(config.Paths, firstLevelSample)))
		}
		if err := m.topUp(ctx, wanted); err != nil {
			return nil, err
		}
	}
}

// firstLevelSample is the default number of paths that a new level starts with.
const firstLevelSample = 2048

// multilevelRun is a call of Multilevel in progress.
type multilevelRun struct {
	result  *MultilevelResult
	config  Config
	jobs    []job  // by level
	samples uint64 // taken so far, each on a fork of its own
}

// addLevel adds the next level, with no paths yet.
func (m *multilevelRun) addLevel(ctx context.Context, levels Levels) error {
	level := len(m.jobs)
	if level > MaxLevel {
		return fmt.Errorf("mc: %w: the bias is still %.2g after %d levels", check.ErrNumerical, m.result.Bias, level)
	}
	j, err := newLevel(ctx, levels, level)
	if err != nil {
		return fmt.Errorf("level %d: %w", level, err)
	}
	m.jobs = append(m.jobs, j)
	m.result.Levels = append(m.result.Levels, LevelStats{Steps: max(len(j.stepper.Steps), 1)})
	return nil
}

// topUp simulates the paths that each level lacks.
func (m *multilevelRun) topUp(ctx context.Context, wanted []float64) error {
	const batchSize = 1 << 12
	for l, j := range m.jobs {
		level := &m.result.Levels[l]
		more := int(wanted[l]) - level.Paths
		if more <= 0 {
			continue
		}
		more = max(more, 2) // the fewest that a run takes
		m.samples++
		config := Config{Paths: more, Batches: max(more/batchSize, 2), Seed: m.config.Seed, Workers: m.config.Workers}
		moments, err := j.run(ctx, config.Fork(m.samples))
		if err != nil {
			return err
		}
		level.add(more, moments[0].Value, moments[1].Value)
	}
	return nil
}

// totals returns the paths done and wanted over all levels, and the cost of those wanted.
func (r *MultilevelResult) totals(wanted []float64) (done, planned int, cost float64) {
	for l, level := range r.Levels {
		done += level.Paths
		planned += int(min(wanted[l], MaxPaths/MaxLevel)) // so that the sum cannot overflow
		cost += wanted[l] * float64(level.Steps)
	}
	return done, planned, cost
}

// newLevel returns the job of a level's output and its square.
func newLevel(ctx context.Context, levels Levels, level int) (job, error) {
	x, err := levels(level)
	if err != nil {
		return job{}, err
	}
	j, err := newJob(x.Process, x.Grid.WithContext(ctx), x.Payoff, Config{})
	if err := cmp.Or(err, check.Within("mc: the outputs of a level", j.outputs, 1, 1)); err != nil {
		return job{}, err
	}
	evaluate := j.evaluate
	j.outputs = 2
	j.quantiles = nil
	j.evaluate = func(out [][]float64, paths *Paths) {
		evaluate(out[:1], paths)
		vec.Mul(out[1], out[0], out[0])
	}
	return j, nil
}

// add pools a new sample, given its mean and its mean square.
func (l *LevelStats) add(paths int, mean, square float64) {
	w := float64(paths) / float64(l.Paths+paths)
	change := mean - l.Mean
	l.Variance += w*(max(square-mean*mean, 0)-l.Variance) + w*(1-w)*change*change
	l.Mean += w * change
	l.Paths += paths
}

// plan returns the paths of each level that reach the variance at least cost.
func (r *MultilevelResult) plan(rmse float64) (wanted []float64) {
	const worthwhile = 1.01 // a smaller increase is not worth another round
	// paths = 2/rmse²·√(variance/steps)·Σ √(variance·steps)
	var total float64
	for _, l := range r.Levels {
		total += math.Sqrt(l.Variance * float64(l.Steps))
	}
	for _, l := range r.Levels {
		paths := math.Ceil(2 * total / rmse * math.Sqrt(l.Variance/float64(l.Steps)) / rmse)
		if paths < worthwhile*float64(l.Paths) {
			paths = float64(l.Paths)
		}
		wanted = append(wanted, paths)
	}
	return wanted
}

// summarize takes the means to halve from level to level, as at weak order 1. Two
// levels are looked at, in case one's mean is small by chance.
func (r *MultilevelResult) summarize() {
	r.Estimate = Estimate{}
	for l, level := range r.Levels {
		r.Estimate = r.Plus(Estimate{level.Mean, math.Sqrt(level.Variance / float64(level.Paths)), level.Paths})
		r.Bias = level.Mean
		if l > 1 && math.Abs(r.Levels[l-1].Mean/2) > math.Abs(r.Bias) {
			r.Bias = r.Levels[l-1].Mean / 2
		}
	}
}
