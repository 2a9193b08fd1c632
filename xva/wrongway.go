package xva

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// WrongWay makes the counterparty's hazard rate depend on the market, as Hull and
// White proposed. Up to each date it is a(t)·exp(Strength·Z), where Z is a driver
// on that date, in standard deviations, and a(t) is fitted to the survival curve.
// It changes the CVA alone.
type WrongWay struct {
	// Strength is at most 10 in size. If negative, the risk is right-way.
	Strength float64
	// Driver is nil for the netting set's value.
	Driver func(m *Market, t float64) Observable
}

// wrongWayPaths is the size of the sample that each a(t) is fitted on: an eighth of the run, as
// far as 64 MiB of results allow.
func wrongWayPaths(config mc.Config, rows int) int {
	const (
		runPathsPerPath = 8
		fewest, most    = 1 << 14, 1 << 17
		budget          = 1 << 23 // numbers: 64 MiB
		leastAffordable = 1024    // paths that even the largest set gets
	)
	runPaths := cmp.Or(config.Paths, mc.DefaultPaths)
	wanted := min(max(runPaths/runPathsPerPath, fewest), most)
	affordable := max(budget/rows, leastAffordable)
	return min(wanted, affordable)
}

// hazardStep is a wrong-way hazard over the period up to one date.
type hazardStep struct {
	driver           scenario.Observable
	survival, chance float64 // on the curve: to the date, and of default in the period
	scale, shift     float64 // from the driver to the exponent
	baseline         float64 // a(t), times the length of the period
	// typical is the mean exposure given default. As a control, it keeps the
	// calibration's noise out of the CVA, to first order.
	typical float64
}

// prepare returns the steps of the hazard by fit and date, which fitHazards completes.
func (w *WrongWay) prepare(m *scenario.Market, times, survival []float64) ([][]hazardStep, error) {
	steps := make([]hazardStep, len(times))
	for k, t := range times {
		chance := max(survival[max(k-1, 0)]-survival[k], 0)
		steps[k] = hazardStep{survival: survival[k], chance: chance, scale: w.Strength}
		if w.Driver == nil {
			continue
		}
		steps[k].driver = w.Driver((*Market)(m), t).inner()
		if steps[k].driver == nil {
			m.Check(check.Missing("xva: the Driver's observable"))
		}
	}
	fits := make([][]hazardStep, independentFits)
	for fit := range fits {
		fits[fit] = slices.Clone(steps)
	}
	return fits, cmp.Or(check.Within("xva: WrongWay.Strength", w.Strength, -10, 10), m.Err())
}

// fitHazards fits each of the independent hazards of every set, on paths of its own.
func (p *portfolio) fitHazards(ctx context.Context, config mc.Config) (err error) {
	for fit := range independentFits {
		var sample *scenario.Block // drawn when a set first needs it
		for _, n := range p.sets {
			if n.hazard == nil {
				continue
			}
			if sample == nil {
				sample, err = p.sim.Sample(ctx, config, scenario.ForWrongWay.Of(fit), wrongWayPaths(config, n.rows()))
				if err != nil {
					return err
				}
			}
			sample.SetFit(fit)
			n.measure(sample.Zeros(n.rows()), sample, calibrating)
			sample.Arena().Release(0)
		}
	}
	return nil
}

// defaults sets dst to each path's probability of default in the period, and takes
// that from alive. When calibrating, it first fits the step to these paths.
func (h *hazardStep) defaults(dst, alive, value, exposure []float64, mode pass, b *scenario.Block) {
	driver := value
	if h.driver != nil {
		driver = b.Observe(h.driver)
	}
	if mode == calibrating {
		h.standardize(driver)
	}
	// intensity = exp(scale·driver + shift), kept finite
	const largestExponent = 100
	intensity := b.Scratch()
	vec.Affine(intensity, driver, h.scale, h.shift)
	vec.Clamp(intensity, intensity, -largestExponent, largestExponent)
	vec.Exp(intensity, intensity)

	// default = alive·(1 − exp(−baseline·intensity))
	survivors := b.Scratch()
	isFitting := mode == calibrating && h.chance > 0
	if isFitting {
		h.fitBaseline(alive, intensity, survivors)
	}
	vec.MulExp(survivors, alive, intensity, -h.baseline, 0)
	vec.AddScaled(dst, alive, survivors, -1)
	vec.Copy(alive, survivors)
	if isFitting {
		h.typical = vec.Dot(dst, exposure) / float64(len(dst)) / h.chance
	}
}

// fitBaseline solves mean(alive·exp(−baseline·intensity)) = survival, in the log of the baseline.
func (h *hazardStep) fitBaseline(alive, intensity, scratch []float64) {
	const largestLog = 300 // with the largest intensity, the product is still finite
	shortfall := func(logBaseline float64) float64 {
		vec.MulExp(scratch, alive, intensity, -math.Exp(logBaseline), 0)
		return h.survival - vec.Sum(scratch)/float64(len(scratch))
	}
	root, _ := solve.Root(shortfall, math.Log(h.chance), 1, -largestLog, largestLog) // a NaN fails the run itself
	h.baseline = math.Exp(root)
}

// standardize turns the strength into the map from a driver to the exponent.
func (h *hazardStep) standardize(driver []float64) {
	mean, deviation := stat.PopMeanStdDev(driver, nil)
	const rounding = 1e-12
	if deviation > rounding*math.Abs(mean) {
		h.scale /= deviation
	} else { // it is constant but for rounding
		h.scale = 0
	}
	h.shift = -h.scale * mean
}

// control adds typical exposure·(the curve's loss − the path's) to the CVA. Its mean is zero if
// the hazard matches the curve, and otherwise undoes the mismatch.
func (h *hazardStep) control(cva []float64, curveLoss float64, loss []float64, b *scenario.Block) {
	control := b.Scratch()
	vec.Affine(control, loss, -h.typical, h.typical*curveLoss)
	vec.AddScaled(cva, cva, control, 1)
}
