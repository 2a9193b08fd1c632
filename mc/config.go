package mc

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// DefaultPaths is the number of paths that a zero Config runs.
const DefaultPaths = 1 << 16

// MaxPaths limits Config.Paths.
const MaxPaths = min(1<<40, math.MaxInt/2)

const maxWorkers = 1 << 16

// Config says how to run a simulation. Its zero value works.
type Config struct {
	// Paths is the number of paths, at least 2. Zero means DefaultPaths.
	Paths int
	// Seed selects the random numbers.
	Seed uint64
	// Workers is the number of goroutines. Zero means GOMAXPROCS.
	// It has no effect on the result.
	Workers int
	// Batches is the number of independent batches, across which standard errors
	// are taken. Zero chooses it from Paths alone: at least 32, and enough to keep
	// each under about 4,096 paths, or 16,384 if its paths depend on each other, or
	// 2²⁰ Sobol points.
	Batches int
	// Progress, if not nil, is told the number of paths done after each batch.
	// Its calls do not overlap, and hold up the workers.
	Progress func(done, total int)

	// The remaining fields reduce the variance, or with Romberg the bias. Standard
	// errors stay honest under each, and a combination that makes no sense is refused.

	Sampling Sampling
	// Importance, if not nil, shifts the normals towards where the payoff is large.
	Importance Importance
	// Controls, if not nil, are payoffs with known means.
	Controls *Controls
	// Conditioning integrates factor 0 out by Black's formula, given the path of the
	// variance. It needs a Lognormal stepper and a ConditionalPayoff.
	Conditioning bool
	// Romberg, if not nil, combines the grid's steps with finer ones.
	Romberg *Romberg
}

// Fork returns the configuration with another seed, whose paths are independent
// of the original's and of other forks'. Use it for the paths of a fit.
func (c Config) Fork(n uint64) Config {
	source := keyed(c.Seed, n, purposeFork)
	c.Seed = source.Uint64()
	return c
}

func (c Config) paths() int { return cmp.Or(c.Paths, DefaultPaths) }

// Validate reports what is wrong with the configuration, if anything.
func (c Config) Validate() error {
	paths := c.paths()
	return cmp.Or(
		check.Within("mc: Paths", paths, 2, MaxPaths),
		check.Within("mc: Sampling", c.Sampling, PseudoRandom, Sobol),
		check.Optional("mc: Importance", c.Importance),
		check.Within("mc: Workers", c.Workers, 0, maxWorkers),
		check.Within("mc: Batches", cmp.Or(c.Batches, 2), 2, paths),
	)
}

func (c Config) needsPayoff() bool {
	return c.Importance != nil || c.Controls != nil || c.Conditioning || c.Romberg != nil
}

// sideRun names the paths that a run draws besides its own. Each has a fork of the seed, counted down
// from the last so as not to meet a user's. The order decides seeded results.
type sideRun uint64

const (
	forControls sideRun = iota
	forDrift
	forQuantiles
	forRomberg
	forDigest
)

func (c Config) forkFor(purpose sideRun) Config { return c.Fork(math.MaxUint64 - uint64(purpose)) }

// pilot returns the configuration of a fit inside a run.
func (c Config) pilot(purpose sideRun, paths int) Config {
	return Config{Paths: paths, Seed: c.Seed, Workers: 1, Batches: 2}.forkFor(purpose)
}

// blockSize keeps a step's slices in the first-level cache.
const blockSize = 256

// batchPlan shares paths among batches as evenly as whole units allow.
type batchPlan struct {
	paths, batches, unit int
}

// plan chooses the batches. If dependent, the paths of one depend on each other.
func (c Config) plan(dependent bool) batchPlan {
	const (
		fewest      = 32  // batches, for a steady standard error
		plenty      = 256 // batches; more are taken only to keep each small
		fewestUnits = 4   // in a batch; with fewer, whole vectors would make the batches too unequal

		// The paths in a batch of a long run.
		usualSize     = 1 << 12
		dependentSize = 1 << 14
		sobolSize     = 1 << 20
	)
	p := batchPlan{paths: c.paths(), batches: c.Batches, unit: vec.Lanes}
	switch {
	case p.batches != 0: // the user's choice
	case dependent:
		p.batches = max(fewest, p.paths/dependentSize)
	case c.Sampling == Sobol:
		p.batches = max(fewest, p.paths/sobolSize)
	default:
		p.batches = max(fewest, min(p.paths/blockSize, plenty), p.paths/usualSize)
	}
	p.batches = min(p.batches, p.paths)
	if p.paths < fewestUnits*p.unit*p.batches {
		p.unit = 1
	}
	return p
}

// first returns the index of a batch's first path.
func (p batchPlan) first(batch int) int {
	if batch == p.batches {
		return p.paths
	}
	units := p.paths / p.unit
	return p.unit * (batch*(units/p.batches) + min(batch, units%p.batches))
}

func (p batchPlan) size(batch int) int { return p.first(batch+1) - p.first(batch) }

func (p batchPlan) largest() int { return max(p.size(0), p.size(p.batches-1)) }
