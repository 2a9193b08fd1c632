package xva

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// checkFits values a pilot sample with each of the job's fits, and with the one made to check them.
// Their noise is in the standard errors, but what they all get wrong shows only against another design.
func (p *portfolio) checkFits(ctx context.Context, config mc.Config) {
	const (
		mostPaths, fewestPaths = 1 << 14, 1 << 10
		budget                 = 1 << 23 // numbers: 64 MiB
	)
	var sample *scenario.Block
	for _, n := range p.sets {
		if !n.book.HasNoise() {
			continue
		}
		if n.book.IsTangled() {
			n.warn(Warning{
				Kind:   PoorFit,
				Cause:  "a trade's value depends on many assets in more ways than its regression can follow",
				Remedy: "split a sum into one flow for each term, or give the trade a State that holds what decides its value",
			})
			continue
		}
		if sample == nil {
			perPath := len(p.sim.Grid.Dates) * (len(p.sim.Stepper.Initial) + 2*rowUndiscounted)
			paths := pilot(config, min(max(budget/perPath, fewestPaths), mostPaths)).Paths
			var err error
			sample, err = p.sim.Sample(ctx, config, scenario.ForChecks, paths)
			if err != nil {
				return
			}
		}
		n.checkFit(sample, p.job.Regression.tolerance())
	}
}

// figures are what a fit is judged by.
type figures struct {
	cva []float64 // on each path
	// pfe holds, by date and quantile, the estimate and its standard error.
	pfe []mc.Estimate
}

func (n *netting) figures(sample *scenario.Block, fit int) (f figures) {
	defer sample.Arena().Release(0)
	plain := *n // the shares are not needed
	plain.Allocated = 0
	out := sample.Zeros(plain.rows())
	sample.SetFit(fit)
	plain.measure(out, sample, running)
	f.cva = slices.Clone(out[outCVA])
	for k := 0; k < len(n.Times) && len(n.PFE) > 0; k++ {
		exposures := out[plain.firstRow(k)+rowFitted]
		slices.Sort(exposures)
		for _, probability := range n.PFE {
			at := func(p float64) float64 { return stat.Quantile(min(max(p, 0), 1), stat.Empirical, exposures, nil) }
			noise := math.Sqrt(probability * (1 - probability) / float64(len(exposures)))
			stdErr := (at(probability+noise) - at(probability-noise)) / 2
			f.pfe = append(f.pfe, mc.Estimate{Value: at(probability), StdErr: stdErr})
		}
	}
	return f
}

func (n *netting) checkFit(sample *scenario.Block, tolerance float64) {
	own, other := n.figures(sample, 0), n.figures(sample, independentFits)
	for fit := 1; fit < independentFits; fit++ {
		next, share := n.figures(sample, fit), 1/float64(fit+1)
		vec.AddScaled(next.cva, next.cva, own.cva, -1)
		vec.AddScaled(own.cva, own.cva, next.cva, share)
		for i := range own.pfe {
			own.pfe[i].Value += share * (next.pfe[i].Value - own.pfe[i].Value)
		}
	}
	warn := func(figure string, value, otherValue float64) {
		size := (value - otherValue) / max(math.Abs(value), math.Abs(otherValue))
		n.warn(Warning{
			Kind: PoorFit, Size: size,
			Cause:  fmt.Sprintf("the regression has not settled: %s is %s from that of another fit", figure, percent(size)),
			Remedy: "raise Regression.Paths, leave Basis nil, use closer dates, or write the trades as claims",
		})
	}

	const errors = 2 // of the pilot's own noise, which are allowed on top
	cva := stat.Mean(own.cva, nil)
	vec.AddScaled(other.cva, other.cva, own.cva, -1)
	gap, deviation := stat.MeanStdDev(other.cva, nil)
	if math.Abs(gap) > tolerance*math.Abs(cva)+errors*stat.StdErr(deviation, float64(sample.Len())) {
		warn("the CVA", cva, cva+gap)
	}

	// Today's PFE is today's value, which the residual corrects. One far under the peak does not matter.
	const negligible = 0.01
	var peak, worst float64
	for _, e := range own.pfe {
		peak = max(peak, e.Value)
	}
	at := -1
	for i := len(n.PFE); i < len(own.pfe); i++ {
		gap := math.Abs(own.pfe[i].Value - other.pfe[i].Value)
		excess := gap - tolerance*own.pfe[i].Value - own.pfe[i].StdErr - negligible*tolerance*peak
		if excess > worst {
			worst, at = excess, i
		}
	}
	if at >= 0 {
		figure := fmt.Sprintf("the PFE of %v at %.4g years", n.PFE[at%len(n.PFE)], n.Times[at/len(n.PFE)])
		warn(figure, own.pfe[at].Value, other.pfe[at].Value)
	}
}
