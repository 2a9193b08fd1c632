package xva

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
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

// wrongWayPaths is the size of the sample that a(t) is fitted on: half the run, as
// far as 64 MiB of results allow.
func wrongWayPaths(config mc.Config, rows int) int {
	return min(max(cmp.Or(config.Paths, mc.DefaultPaths)/2, 1<<14), 1<<17, max(1<<23/rows, 1024))
}

// hazardStep is a wrong-way hazard over the period up to one date.
type hazardStep struct {
	driver           Observable
	survival, chance float64 // on the curve: to the date, and of default in the period
	scale, shift     float64 // from the driver to the exponent
	level            float64
	// typical is the mean exposure given default. As a control, it keeps the
	// calibration's noise out of the CVA, to first order.
	typical float64
}

func (w *WrongWay) prepare(m *Market, times, survival []float64) ([]hazardStep, error) {
	steps := make([]hazardStep, len(times))
	for k, t := range times {
		steps[k] = hazardStep{survival: survival[k], chance: max(survival[max(k-1, 0)]-survival[k], 0), scale: w.Strength}
		if w.Driver != nil {
			if steps[k].driver = w.Driver(m, t); steps[k].driver == nil {
				m.check(check.Missing("xva: the Driver's observable"))
			}
		}
	}
	return steps, cmp.Or(check.Within("xva: WrongWay.Strength", w.Strength, -10, 10), m.err)
}

// defaults sets dst to each path's probability of default in the period, and takes
// that from alive. With calibrate, it first fits the step to these paths.
func (h *hazardStep) defaults(dst, alive, value, exposure []float64, calibrate bool, s *Scenario) {
	if h.driver != nil {
		value = s.observe(h.driver)
	}
	if calibrate {
		mean, deviation := stat.PopMeanStdDev(value, nil)
		if h.scale /= deviation; !(deviation > 1e-12*math.Abs(mean)) {
			h.scale = 0
		}
		h.shift = -h.scale * mean
	}
	intensity, n := s.Scratch(), float64(len(dst))
	vec.Affine(intensity, value, h.scale, h.shift)
	vec.Clamp(intensity, intensity, -100, 100)
	vec.Exp(intensity, intensity)
	if calibrate && h.chance > 0 {
		logLevel, _ := solve.Root(func(logLevel float64) float64 { // a NaN here fails the run itself
			vec.MulExp(dst, alive, intensity, -math.Exp(logLevel), 0)
			return h.survival - vec.Sum(dst)/n
		}, math.Log(h.chance), 1, -300, 300)
		h.level = math.Exp(logLevel)
	}
	vec.MulExp(intensity, alive, intensity, -h.level, 0)
	vec.AddScaled(dst, alive, intensity, -1)
	if vec.Copy(alive, intensity); calibrate && h.chance > 0 {
		h.typical = vec.Dot(dst, exposure) / n / h.chance
	}
}
