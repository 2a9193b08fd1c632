package scenario

import (
	"context"
	"fmt"

	"github.com/riskmc/riskmc/mc"
)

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

// ForMargin lies past every fit of the others.
const ForMargin Purpose = 1 << 16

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
