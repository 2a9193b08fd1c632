package xva

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// partField returns the field of the job that a part comes from.
func (p *portfolio) partField(part int) string {
	return strings.TrimSuffix(p.sim.Layout[part].Field, ".Process")
}

func (p *portfolio) partName(part int) string {
	if part == p.sim.Rates {
		return "the process of the Rates"
	}
	return "the process of " + p.partField(part)
}

// lastDate returns the time at which the simulation ends.
func (p *portfolio) lastDate() float64 { return p.sim.Grid.Dates[len(p.sim.Grid.Dates)-1] }

// checkTails warns if a level's variance, were it lognormal, would leave the run only a few paths' worth.
func (p *portfolio) checkTails(n *netting, part int, config mc.Config) {
	const fewestEffective = 50
	deviation, high := p.logDeviation(n, part)
	paths := float64(max(config.Paths, mc.DefaultPaths)) // a short run's own error says enough

	// Paths weighted by a lognormal level are worth paths·exp(−deviation²) equal ones.
	hasEnough := deviation*deviation < math.Log(paths/fewestEffective)
	if config.Importance != nil || hasEnough || high < paths {
		return
	}
	const cause = "the log level of %s has a deviation of %.2g, so few paths reach what makes its mean"
	n.warn(Warning{
		Kind:   HeavyTails,
		Cause:  fmt.Sprintf(cause, p.partField(part), deviation),
		Remedy: "set Importance in the configuration, or use far more paths",
	})
}

// logDeviation returns the deviation of a part's log level over a set's life, and a level that it hardly passes. For
// rates, that is the discounted value of the last flow. Both are 0 if the process does not tell.
func (p *portfolio) logDeviation(n *netting, part int) (deviation, high float64) {
	process := p.sim.Layout[part].Process
	horizon := min(n.LastFlow, n.Times[len(n.Times)-1])
	if rates, ok := ability.Own[mc.GaussianRate](process); ok {
		// The variance of I + duration·x, where x is the short rate at the horizon and I its integral.
		past := rates.Moments(0, horizon)
		duration := rates.Moments(horizon, n.LastFlow).Duration
		return math.Sqrt(past.IntegralVariance + duration*(2*past.Covariance+duration*past.Variance)), math.Inf(1)
	}
	diffusion, ok := ability.Own[mc.Diffusion](process)
	if !ok {
		return 0, 0
	}
	d, err := diffusion.Dynamics(horizon)
	if err != nil {
		return 0, 0
	}
	return d.Deviation, d.High
}

// processFaults are the ways in which a process is not what a job takes it for.
type processFaults struct {
	drift         float64 // its mean at the last date less 1, if that is significant
	notMartingale bool
	mispricing    float64 // of a call by its OptionValue, as a share, if that is significant
}

// findFaults takes a process's word where it gives one, and otherwise tries it on paths.
func (p *portfolio) findFaults(ctx context.Context, part int, config mc.Config) processFaults {
	const (
		paths = 8192
		// Schemes miss by less than this share of the forward, and it moves no figure much.
		tolerated = 0.002
		// A heavy tail hides part of a mean from any sample, so high levels then seem to fall.
		lightTail = 0.05
	)
	stepper := p.sim.Parts[part]
	isRates := p.sim.Layout[part].Kind == scenario.ShortRate // a discount factor is never a martingale
	if p.statesDynamics(part) || stepper.NotMartingale {
		return processFaults{notMartingale: stepper.NotMartingale && !isRates}
	}
	config = withSobol(pilotConfig(config, paths), stepper)
	found, err := mc.Run(ctx, scenario.Discretized(stepper), p.sim.Grid, levelMoves{}, config)
	if err != nil {
		return processFaults{}
	}
	shows := func(e mc.Estimate) bool { return math.Abs(e.Value) > tolerated+significant*e.StdErr }
	isLight := found[moveTail].Value < lightTail
	var faults processFaults
	drift := found[moveDrift]
	if shows(drift) && (drift.Value > 0 || isLight) {
		faults.drift = drift.Value
	}
	if isLight && !isRates {
		faults.notMartingale = shows(found[moveTrend])
		faults.mispricing = p.mispricing(part, found[moveCall])
	}
	return faults
}

// statesDynamics reports whether a part's process gives its equation, which needs no trial.
func (p *portfolio) statesDynamics(part int) bool {
	process := p.sim.Layout[part].Process
	if p.sim.Layout[part].Kind == scenario.ShortRate {
		_, ok := ability.Own[mc.GaussianRate](process)
		return ok
	}
	diffusion, ok := ability.Own[mc.Diffusion](process)
	if !ok {
		return false
	}
	_, err := diffusion.Dynamics(p.lastDate())
	return err == nil
}

// mispricing compares any formula that an asset's process has with a simulated call at the money.
func (p *portfolio) mispricing(part int, call mc.Estimate) float64 {
	valuer, ok := p.sim.Layout[part].Process.(OptionValuer)
	if !ok || p.job.Regression.Always || len(p.sim.Grid.Dates) == 1 {
		return 0
	}
	formula, err := valuer.OptionValue(0, market.Option{Strike: 1, Expiry: p.lastDate()})
	if err != nil {
		return 0
	}
	var price [1]float64
	formula(price[:], []float64{1})

	const rounding = 1e-12
	const largestRatio = 100 // keeps the share finite where the paths find the call worthless
	miss := price[0] - call.Value
	if math.Abs(miss) > formulaTolerance*call.Value+significant*call.StdErr+rounding {
		return miss / max(call.Value, price[0]/largestRatio)
	}
	return 0
}

// levelMoves is the payoff that tries a level X.
type levelMoves struct{}

// Its outputs. The first two have mean 0 for a martingale.
const (
	moveDrift = iota // X(end) − 1
	moveTrend        // X(end) − X(middle), times the sign of X(middle) − 1
	moveTail         // max(X(end) − tailStart, 0)
	moveCall         // max(X(end) − 1, 0)
	moveOutputs
)

func (levelMoves) Outputs([]float64) (int, error) { return moveOutputs, nil }

func (levelMoves) Evaluate(out [][]float64, paths *mc.Paths) {
	const tailStart = 5 // times the forward
	middle, end := paths.Level(len(paths.Dates())/2), paths.Final()
	vec.Affine(out[moveDrift], end, 1, -1)
	for i := range end {
		out[moveTrend][i] = math.Copysign(1, middle[i]-1) * (end[i] - middle[i])
	}
	vec.Ramp(out[moveTail], end, 1, -tailStart, 1)
	vec.Ramp(out[moveCall], end, 1, -1, 1)
}

// checkProcess warns of those faults of a part's process that matter to the set.
func (n *netting) checkProcess(name string, part int, faults processFaults) {
	if faults.drift != 0 {
		n.warn(Warning{
			Kind: LevelDrifts, Size: faults.drift,
			Cause:  fmt.Sprintf("%s drifts: the mean of its last level is %s from 1", name, percent(faults.drift)),
			Remedy: "take the drift out of the process, since the curve supplies it",
		})
	}
	if faults.mispricing != 0 {
		n.warn(Warning{
			Kind: WrongFormula, Size: faults.mispricing,
			Cause:  fmt.Sprintf("the OptionValue of %s is %s from its own paths", name, percent(faults.mispricing)),
			Remedy: "correct its OptionValue, which it may have inherited from a model that it embeds",
		})
	}
	if faults.notMartingale {
		n.checkNeedsMartingale(name, part)
	}
}

// checkNeedsMartingale warns if the set depends on how a part that is no martingale moves between dates.
func (n *netting) checkNeedsMartingale(name string, part int) {
	var feature string
	switch {
	case n.book.Lags():
		feature = "a margin period"
	case slices.Contains(n.book.Exercised, part):
		feature = "early exercise"
	case slices.Contains(n.book.Mixed, part):
		feature = "the netting of its forwards with its options"
	default:
		return
	}
	n.warn(Warning{
		Kind:   NotMartingale,
		Cause:  fmt.Sprintf("%s is not a martingale, and %s depends on its moves between dates", name, feature),
		Remedy: "use a martingale, such as Bass's or Heston's, fitted to the same quotes",
	})
}
