package xva

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// significant is the number of standard errors past which a pilot run is believed.
const significant = 5

// pilot returns the configuration of a check: at most some paths, and no more than the run's.
func pilot(config mc.Config, paths int) mc.Config {
	const fewest = 256
	if config.Paths != 0 {
		paths = min(paths, max(config.Paths, fewest))
	}
	return mc.Config{Paths: paths, Seed: config.Seed, Workers: config.Workers}.Fork(uint64(scenario.ForChecks))
}

// precise returns a configuration with Sobol points, if a process has factors for them.
func precise(config mc.Config, stepper mc.Stepper) mc.Config {
	const longest = 2048 // steps; beyond that the points cost much and gain little
	if stepper.Factors > 0 && len(stepper.Steps) <= longest {
		config.Sampling = mc.Sobol
	}
	return config
}

// check adds the warnings that need the fits. A check that fails gives none, since it is no part of
// the result; the run itself reports what is wrong.
func (p *portfolio) check(ctx context.Context, config mc.Config) error {
	habits := map[int]habit{}
	for i, set := range p.job.sets() {
		n := p.sets[i]
		n.checkEnd(set.Counterparty)
		n.checkRecovery("the counterparty's", set.Counterparty)
		n.checkRecovery("our own", p.job.Own)
		parts := n.book.Assets
		if p.sim.Rates != scenario.NoRates {
			parts = append(slices.Clone(parts), p.sim.Rates)
		}
		for _, part := range parts {
			if _, known := habits[part]; !known {
				habits[part] = p.observeHabit(ctx, part, config)
			}
			n.checkProcess(p.partName(part), part, habits[part])
		}
		for _, part := range n.book.Assets {
			p.checkTails(n, part, config)
		}
		n.checkFormulas(ctx, p.world, set.Trades, config)
	}
	p.checkFits(ctx, config)
	return ctx.Err()
}

func (n *netting) warn(w Warning) {
	w.Set = n.Name
	n.Warnings = append(n.Warnings, w)
}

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
	counted, all := 1-counterparty.Curve.Survival(last), 1-counterparty.Curve.Survival(n.LastFlow)
	if all > counted && counted >= 0 && all <= 1 {
		w.Size = counted/all - 1
		w.Cause += fmt.Sprintf(", so the probability of default is off by %s", percent(w.Size))
	}
	n.warn(w)
}

func (n *netting) checkRecovery(whose string, name credit.Name) {
	curve, ok := name.Curve.(*credit.PiecewiseHazard)
	if !ok {
		return
	}
	assumed, known := curve.Recovery()
	if !known || math.Abs(assumed-name.Recovery) < 1e-9 {
		return
	}
	size := (1-name.Recovery)/(1-assumed) - 1
	const cause = "%s curve was bootstrapped with a recovery of %v, but its Recovery is %v, so the loss is %s from the spreads'"
	n.warn(Warning{
		Kind: RecoveryMismatch, Size: size, Cause: fmt.Sprintf(cause, whose, assumed, name.Recovery, percent(size)),
		Remedy: "use one recovery for both, unless this claim ranks differently",
	})
}

func (p *portfolio) partName(part int) string {
	if part == p.sim.Rates {
		return "the process of the Rates"
	}
	return fmt.Sprintf("the process of Assets[%d]", part)
}

// checkTails warns if a level's variance, were it lognormal, would leave the run only a few paths' worth.
func (p *portfolio) checkTails(n *netting, part int, config mc.Config) {
	const fewestEffective = 50
	diffusion, ok := scenario.Own[mc.Diffusion](p.world.Assets[part].Process)
	if !ok || config.Importance != nil {
		return
	}
	d, err := diffusion.Dynamics(min(n.LastFlow, n.Times[len(n.Times)-1]))
	paths := float64(max(config.Paths, mc.DefaultPaths)) // a short run's own error says enough
	if err != nil || d.Deviation*d.Deviation < math.Log(paths/fewestEffective) || d.High < paths {
		return
	}
	n.warn(Warning{
		Kind:   HeavyTails,
		Cause:  fmt.Sprintf("the log level of Assets[%d] has a deviation of %.2g, so few paths reach what makes its mean", part, d.Deviation),
		Remedy: "set Importance in the configuration, or use far more paths",
	})
}

// habit is how a level departs from a martingale.
type habit struct {
	drift         float64 // its mean at the last date less 1, if that is significant
	notMartingale bool
	mispricing    float64 // of a call by its OptionValue, as a share, if that is significant
}

// observeHabit takes a process's word where it gives one, and otherwise tries it on paths.
func (p *portfolio) observeHabit(ctx context.Context, part int, config mc.Config) habit {
	const (
		paths = 8192
		// Schemes miss by less than this share of the forward, and it moves no figure much.
		tolerated = 0.002
	)
	stepper, isRates := p.sim.Parts[part], part == p.sim.Rates
	var declared bool
	if isRates {
		_, declared = scenario.Own[mc.GaussianRate](p.world.Rates)
	} else {
		_, declared = scenario.Own[mc.Diffusion](p.world.Assets[part].Process)
	}
	if declared || stepper.NotMartingale {
		return habit{notMartingale: stepper.NotMartingale && !isRates}
	}
	found, err := mc.Run(ctx, scenario.Discretized(stepper), p.sim.Grid, levelMoves{}, precise(pilot(config, paths), stepper))
	if err != nil {
		return habit{}
	}
	shows := func(e mc.Estimate) bool { return math.Abs(e.Value) > tolerated+significant*e.StdErr }
	// A heavy tail hides part of a mean from any sample, so high levels then seem to fall.
	const lightTail = 0.05
	isLight := found[2].Value < lightTail
	h := habit{notMartingale: shows(found[1]) && isLight && !isRates} // a discount factor never is one
	if shows(found[0]) && (found[0].Value > 0 || isLight) {
		h.drift = found[0].Value
	}
	if !isRates && isLight {
		h.mispricing = p.mispricing(part, found[3])
	}
	return h
}

// mispricing compares any formula that an asset's process has with a simulated call at the money.
func (p *portfolio) mispricing(part int, call mc.Estimate) float64 {
	const tolerated = 0.01 // a formula need not know of a scheme's bias
	valuer, ok := p.world.Assets[part].Process.(OptionValuer)
	dates := p.sim.Grid.Dates
	if !ok || p.job.Regression.Always || len(dates) == 1 {
		return 0
	}
	formula, err := valuer.OptionValue(0, market.Option{Strike: 1, Expiry: dates[len(dates)-1]})
	if err != nil {
		return 0
	}
	var price [1]float64
	formula(price[:], []float64{1})
	if miss := price[0] - call.Value; math.Abs(miss) > tolerated*call.Value+significant*call.StdErr+1e-12 {
		return miss / max(call.Value, price[0]/100)
	}
	return 0
}

// levelMoves has four outputs: X(end) − 1; X(end) − X(middle), times the sign of X(middle) − 1; the
// tail, max(X(end) − 5, 0); and a call at the money.
type levelMoves struct{}

func (levelMoves) Outputs([]float64) (int, error) { return 4, nil }

func (levelMoves) Evaluate(out [][]float64, paths *mc.Paths) {
	middle, end := paths.Level(len(paths.Dates())/2), paths.Final()
	vec.Affine(out[0], end, 1, -1)
	for i := range end {
		out[1][i] = math.Copysign(1, middle[i]-1) * (end[i] - middle[i])
	}
	vec.Ramp(out[2], end, 1, -5, 1)
	vec.Ramp(out[3], end, 1, -1, 1)
}

func (n *netting) checkProcess(name string, part int, h habit) {
	if h.drift != 0 {
		n.warn(Warning{
			Kind: Drift, Size: h.drift,
			Cause:  fmt.Sprintf("%s drifts: the mean of its last level is %s from 1", name, percent(h.drift)),
			Remedy: "take the drift out of the process, since the curve supplies it",
		})
	}
	if h.mispricing != 0 {
		n.warn(Warning{
			Kind: WrongFormula, Size: h.mispricing,
			Cause:  fmt.Sprintf("the OptionValue of %s is %s from its own paths", name, percent(h.mispricing)),
			Remedy: "correct its OptionValue, which it may have inherited from a model that it embeds",
		})
	}
	var feature string
	switch {
	case !h.notMartingale:
		return
	case n.book.Lags():
		feature = "a margin period"
	case slices.Contains(n.book.Exercised, part):
		feature = "early exercise"
	default:
		return
	}
	n.warn(Warning{
		Kind:   NotMartingale,
		Cause:  fmt.Sprintf("%s is not a martingale, and %s depends on its moves between dates", name, feature),
		Remedy: "use a martingale, such as Heston fitted to the same quotes",
	})
}
