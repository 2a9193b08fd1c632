package xva

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// significant is the number of standard errors past which a pilot run is believed.
const significant = 5

// pilotConfig returns the configuration of a check: at most some paths, and no more than the run's.
func pilotConfig(config mc.Config, paths int) mc.Config {
	const fewest = 256 // one block of paths
	if config.Paths != 0 {
		paths = min(paths, max(config.Paths, fewest))
	}
	return mc.Config{Paths: paths, Seed: config.Seed, Workers: config.Workers}.Fork(uint64(scenario.ForChecks))
}

// withSobol returns a configuration with Sobol points, if a process has factors for them.
func withSobol(config mc.Config, stepper mc.Stepper) mc.Config {
	const longest = 2048 // steps; beyond that the points cost much and gain little
	if stepper.Factors > 0 && len(stepper.Steps) <= longest {
		config.Sampling = mc.Sobol
	}
	return config
}

// check adds the warnings that need the fits. A check that fails gives none, since it is no part of
// the result; the run itself reports what is wrong.
func (p *portfolio) check(ctx context.Context, config mc.Config) error {
	faults := map[int]processFaults{}
	for i, set := range p.job.sets() {
		n := p.sets[i]
		n.checkEnd(set.Counterparty)
		n.checkRecovery("the counterparty's", set.Counterparty)
		n.checkRecovery("our own", p.job.Own)
		for _, part := range p.partsOf(n) {
			if _, known := faults[part]; !known {
				faults[part] = p.findFaults(ctx, part, config)
			}
			n.checkProcess(p.partName(part), part, faults[part])
			p.checkTails(n, part, config)
		}
		p.checkDeformation(n, config)
		n.checkFormulas(ctx, p.world, set.Trades, config)
	}
	p.checkFits(ctx, config)
	return ctx.Err()
}

// partsOf returns the parts of the simulation that a set reads: its assets, and any rates of the job's currency.
func (p *portfolio) partsOf(n *netting) []int {
	parts := slices.Clone(n.book.Assets)
	if p.sim.Rates != scenario.NoPart {
		parts = append(parts, p.sim.Rates)
	}
	return parts
}

func (n *netting) warn(w Warning) {
	w.Set = n.Name
	n.Warnings = append(n.Warnings, w)
}

// checkEnd warns if the dates end before the trades do.
func (n *netting) checkEnd(counterparty credit.Name) {
	last := n.Times[len(n.Times)-1]
	if n.LastFlow <= last+valuation.Day/2 {
		return
	}
	w := Warning{
		Kind:   DatesEndEarly,
		Cause:  fmt.Sprintf("the dates end at %.4g years, and the trades at %.4g", last, n.LastFlow),
		Remedy: "leave Dates zero, or extend them",
	}
	// The probabilities of default by the last date, and by the last flow.
	counted := 1 - counterparty.Curve.Survival(last)
	all := 1 - counterparty.Curve.Survival(n.LastFlow)
	if all > counted && counted >= 0 && all <= 1 {
		w.Size = counted/all - 1
		w.Cause += fmt.Sprintf(", so the probability of default is off by %s", percent(w.Size))
	}
	n.warn(w)
}

// checkRecovery warns if a name's curve was bootstrapped with another recovery than the name has.
func (n *netting) checkRecovery(whose string, name credit.Name) {
	curve, ok := name.Curve.(*credit.PiecewiseHazard)
	if !ok {
		return
	}
	const rounding = 1e-9
	settings, known := curve.Settings()
	assumed := settings.Recovery
	if !known || math.Abs(assumed-name.Recovery) < rounding {
		return
	}
	size := (1-name.Recovery)/(1-assumed) - 1
	const cause = "%s curve was bootstrapped with a recovery of %v, not %v, so the loss is %s from the spreads'"
	n.warn(Warning{
		Kind: RecoveryMismatch, Size: size, Cause: fmt.Sprintf(cause, whose, assumed, name.Recovery, percent(size)),
		Remedy: "use one recovery for both, unless this claim ranks differently",
	})
}
