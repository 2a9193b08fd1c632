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

func (p *portfolio) partName(part int) string {
	if part == p.sim.Rates {
		return "the process of the Rates"
	}
	return "the process of " + strings.TrimSuffix(p.sim.Layout[part].Field, ".Process")
}

// checkTails warns if a level's variance, were it lognormal, would leave the run only a few paths' worth.
func (p *portfolio) checkTails(n *netting, part int, config mc.Config) {
	const fewestEffective = 50
	deviation, high := p.spread(n, part)
	paths := float64(max(config.Paths, mc.DefaultPaths)) // a short run's own error says enough
	if config.Importance != nil || deviation*deviation < math.Log(paths/fewestEffective) || high < paths {
		return
	}
	const cause = "the log level of %s has a deviation of %.2g, so few paths reach what makes its mean"
	n.warn(Warning{
		Kind:   HeavyTails,
		Cause:  fmt.Sprintf(cause, strings.TrimSuffix(p.sim.Layout[part].Field, ".Process"), deviation),
		Remedy: "set Importance in the configuration, or use far more paths",
	})
}

// spread returns the deviation of a part's log level over a set's life, and a level that it hardly passes. For rates, that
// is the discounted value of the last flow. Both are 0 if the process does not tell.
func (p *portfolio) spread(n *netting, part int) (deviation, high float64) {
	process, horizon := p.sim.Layout[part].Process, min(n.LastFlow, n.Times[len(n.Times)-1])
	if rates, ok := ability.Own[mc.GaussianRate](process); ok {
		past, duration := rates.Moments(0, horizon), rates.Moments(horizon, n.LastFlow).Duration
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
	stepper, isRates := p.sim.Parts[part], p.sim.Layout[part].Kind == scenario.ShortRate
	var declared bool
	if isRates {
		_, declared = ability.Own[mc.GaussianRate](p.sim.Layout[part].Process)
	} else {
		diffusion, ok := ability.Own[mc.Diffusion](p.sim.Layout[part].Process)
		if ok {
			_, err := diffusion.Dynamics(p.sim.Grid.Dates[len(p.sim.Grid.Dates)-1])
			declared = err == nil
		}
	}
	if declared || stepper.NotMartingale {
		return habit{notMartingale: stepper.NotMartingale && !isRates}
	}
	config = precise(pilot(config, paths), stepper)
	found, err := mc.Run(ctx, scenario.Discretized(stepper), p.sim.Grid, levelMoves{}, config)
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
	valuer, ok := p.sim.Layout[part].Process.(OptionValuer)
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
