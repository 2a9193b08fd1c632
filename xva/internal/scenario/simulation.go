package scenario

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
)

// NoRates is Simulation.Rates when they follow the curve.
const NoRates = -1

// leftOut is the offset of a part that is not simulated.
const leftOut = -1

// Simulation is a job's joint process, discretized once for all of its runs.
type Simulation struct {
	Grid    mc.TimeGrid
	Stepper mc.Stepper
	Parts   []mc.Stepper
	Rates   int // the part, or NoRates

	joint       mc.Joint
	offsets     []int // of each part's state
	marketWidth int   // the number of the parts' state variables
	noise       int   // the number of independent normals that follow them
	done        <-chan struct{}
}

// NewSimulation discretizes a world on some dates. Each date also gets a number of
// independent normals, as Block.Noise.
func NewSimulation(ctx context.Context, world *World, dates []float64, noise int) (*Simulation, error) {
	sim := &Simulation{Grid: world.Grid, Rates: NoRates, noise: noise, done: ctx.Done()}
	sim.Grid.Dates = dates
	sim.joint.Correlation = world.Correlation
	for _, asset := range world.Assets {
		sim.joint.Processes = append(sim.joint.Processes, asset.Process)
	}
	if world.Rates != nil {
		sim.Rates = len(world.Assets)
		sim.joint.Processes = append(sim.joint.Processes, world.Rates)
	}
	stepper, parts, err := sim.joint.Parts(sim.Grid)
	if err != nil {
		return nil, err
	}
	for i, part := range parts {
		if !(math.Abs(part.Initial[0]-1) < 1e-9) {
			field := fmt.Sprintf("xva: the first level of process %d, a %T,", i, sim.joint.Processes[i])
			return nil, check.Invalid(field, part.Initial[0], "1, since a level is a price over its forward")
		}
		if part.NotPrice && i != sim.Rates {
			what := fmt.Sprintf("a %T whose paths are not those of a price", sim.joint.Processes[i])
			const allowed = "another model or scheme, with no weights and all of its noise"
			return nil, check.Invalid(fmt.Sprintf("xva: Assets[%d].Process", i), what, allowed)
		}
		sim.offsets = append(sim.offsets, sim.marketWidth)
		sim.marketWidth += len(part.Initial)
	}
	sim.Stepper, sim.Parts = sim.withNoise(stepper), parts
	return sim, nil
}

// Discretize makes the simulation an mc.Process, on its own grid or a refinement of it.
func (sim *Simulation) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if grid.Refine == sim.Grid.Refine {
		return sim.Stepper, nil
	}
	stepper, err := sim.joint.Discretize(grid)
	return sim.withNoise(stepper), err
}

func (sim *Simulation) withNoise(market mc.Stepper) mc.Stepper {
	if sim.noise == 0 {
		return market
	}
	noisy := market
	noisy.Initial = slices.Concat(market.Initial, make([]float64, sim.noise))
	noisy.Advance = func(step int, b *mc.Block) {
		state := b.State
		b.State = state[:len(market.Initial)]
		market.Advance(step, b)
		b.State = state
		if market.Steps[step].Observed {
			for _, normals := range state[len(market.Initial):] {
				b.Stream.Normals(normals)
			}
		}
	}
	return noisy
}

// Only returns the simulation of some assets and of any rates, on the same steps, and
// with no noise. With neither, it keeps the first asset.
func (sim *Simulation) Only(assets []int) (*Simulation, error) {
	kept := slices.Clone(assets)
	if sim.Rates != NoRates {
		kept = append(kept, sim.Rates)
	}
	if len(kept) == 0 {
		kept = []int{0}
	}
	only := *sim
	only.noise, only.marketWidth, only.joint = 0, 0, mc.Joint{}
	only.offsets = slices.Repeat([]int{leftOut}, len(sim.Parts))
	for _, part := range kept {
		only.offsets[part] = only.marketWidth
		only.marketWidth += len(sim.Parts[part].Initial)
		only.joint.Processes = append(only.joint.Processes, Discretized(sim.Parts[part]))
	}
	only.joint.Correlation = Subset(sim.joint.Correlation, kept)
	var err error
	only.Stepper, err = only.joint.Discretize(sim.Grid)
	return &only, err
}

// Subset returns the correlations of some parts, which are in order. A matrix that is nil, or too
// small for them, comes back as it is.
func Subset(correlation mat.Symmetric, parts []int) mat.Symmetric {
	dense, isDense := correlation.(*mat.SymDense)
	if correlation == nil || isDense && dense == nil || correlation.SymmetricDim() <= parts[len(parts)-1] {
		return correlation
	}
	var subset mat.SymDense
	subset.SubsetSym(correlation, parts)
	return &subset
}

// Discretized is a process that is already on its grid.
type Discretized mc.Stepper

// Discretize returns the stepper, whatever the grid.
func (d Discretized) Discretize(mc.TimeGrid) (mc.Stepper, error) { return mc.Stepper(d), nil }

// Purpose keeps the paths of one kind of fit apart from the others', and from the run's.
type Purpose uint64

// The fits that draw paths.
const (
	ForRegression Purpose = iota
	ForDefect
	ForWrongWay
	ForPolicy
	ForChecks

	purposes
)

// Of returns the purpose for one of several independent fits.
func (p Purpose) Of(fit int) Purpose { return p + Purpose(fit)*purposes }

// Sample returns paths for a fit, as one block.
func (sim *Simulation) Sample(ctx context.Context, config mc.Config, purpose Purpose, paths int) (*Block, error) {
	config = mc.Config{Paths: paths, Seed: config.Seed, Workers: config.Workers}.Fork(uint64(purpose))
	stored, err := mc.Simulate(ctx, sim, sim.Grid, config)
	if err != nil {
		return nil, fmt.Errorf("xva: the paths of a fit: %w", err)
	}
	return NewBlock(sim).Load(stored), nil
}
