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
	var sample *scenario.Block // drawn when a set first needs it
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
			// On each date a path holds the state, and about twice a set's rows.
			perPath := len(p.sim.Grid.Dates) * (len(p.sim.Stepper.Initial) + 2*rowUndiscounted)
			paths := pilotConfig(config, min(max(budget/perPath, fewestPaths), mostPaths)).Paths
			var err error
			sample, err = p.sim.Sample(ctx, config, scenario.ForChecks, paths)
			if err != nil {
				return
			}
		}
		n.checkFit(sample, p.job.Regression.tolerance())
	}
}

// fitFigures are what a fit is judged by.
type fitFigures struct {
	cva []float64 // on each path
	// pfe holds, by date and quantile, the estimate and its standard error.
	pfe []mc.Estimate
}

// figuresOfFit measures a sample with one fit.
func (n *netting) figuresOfFit(sample *scenario.Block, fit int) (f fitFigures) {
	defer sample.Arena().Release(0)
	plain := *n // the shares are not needed
	plain.Allocated = 0
	out := sample.Zeros(plain.rows())
	sample.SetFit(fit)
	plain.measure(out, sample, running)
	f.cva = slices.Clone(out[outCVA])
	if len(n.PFE) == 0 {
		return f
	}
	for k := range n.Times {
		exposures := out[plain.firstRow(k)+rowFitted]
		slices.Sort(exposures)
		for _, probability := range n.PFE {
			f.pfe = append(f.pfe, sampleQuantile(exposures, probability))
		}
	}
	return f
}

// sampleQuantile returns a quantile of a sorted sample. Its standard error is what the binomial noise of the
// probability moves it by.
func sampleQuantile(sorted []float64, probability float64) mc.Estimate {
	at := func(p float64) float64 { return stat.Quantile(min(max(p, 0), 1), stat.Empirical, sorted, nil) }
	noise := math.Sqrt(probability * (1 - probability) / float64(len(sorted)))
	return mc.Estimate{Value: at(probability), StdErr: (at(probability+noise) - at(probability-noise)) / 2}
}

// checkFit compares the mean of the run's fits with the checking fit, which comes after them.
func (n *netting) checkFit(sample *scenario.Block, tolerance float64) {
	own := n.figuresOfFit(sample, 0)
	other := n.figuresOfFit(sample, independentFits)
	for fit := 1; fit < independentFits; fit++ {
		// A running mean: own += (next − own)/(fit + 1)
		next := n.figuresOfFit(sample, fit)
		share := 1 / float64(fit+1)
		vec.AddScaled(next.cva, next.cva, own.cva, -1)
		vec.AddScaled(own.cva, own.cva, next.cva, share)
		for i := range own.pfe {
			own.pfe[i].Value += share * (next.pfe[i].Value - own.pfe[i].Value)
		}
	}
	n.checkFittedCVA(own.cva, other.cva, tolerance)
	n.checkFittedPFE(own.pfe, other.pfe, tolerance)
}

// checkFittedCVA compares two fits' CVAs on the same paths.
func (n *netting) checkFittedCVA(own, other []float64, tolerance float64) {
	const stdErrs = 2 // of the pilot's own noise, which are allowed on top
	cva := stat.Mean(own, nil)
	differences := make([]float64, len(own))
	vec.AddScaled(differences, other, own, -1)
	difference, deviation := stat.MeanStdDev(differences, nil)
	if math.Abs(difference) > tolerance*math.Abs(cva)+stdErrs*stat.StdErr(deviation, float64(len(own))) {
		n.warnOfFit("the CVA", cva, cva+difference)
	}
}

// checkFittedPFE warns of the PFE in which two fits differ most, if that is past the tolerance.
func (n *netting) checkFittedPFE(own, other []mc.Estimate, tolerance float64) {
	const negligible = 0.01 // a PFE under this share of the peak does not matter
	var peak float64
	for _, e := range own {
		peak = max(peak, e.Value)
	}
	// Today's PFE is skipped: it is today's value, which the residual corrects.
	var worstExcess float64
	worst := -1
	for i := len(n.PFE); i < len(own); i++ {
		difference := math.Abs(own[i].Value - other[i].Value)
		excess := difference - tolerance*own[i].Value - own[i].StdErr - negligible*tolerance*peak
		if excess > worstExcess {
			worst, worstExcess = i, excess
		}
	}
	if worst >= 0 {
		figure := fmt.Sprintf("the PFE of %v at %.4g years", n.PFE[worst%len(n.PFE)], n.Times[worst/len(n.PFE)])
		n.warnOfFit(figure, own[worst].Value, other[worst].Value)
	}
}

func (n *netting) warnOfFit(figure string, own, other float64) {
	size := (own - other) / max(math.Abs(own), math.Abs(other))
	n.warn(Warning{
		Kind: PoorFit, Size: size,
		Cause:  fmt.Sprintf("the regression has not settled: %s is %s from that of another fit", figure, percent(size)),
		Remedy: "raise Regression.Paths, leave Basis nil, use closer dates, or write the trades as claims",
	})
}
