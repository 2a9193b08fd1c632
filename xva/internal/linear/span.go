package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/mc"
)

// mostJointNormals keeps two quarters of overnight coupons against term ones exact.
const mostJointNormals = 6

// span is the joint law of the surprises in some readings, from a time on.
type span struct {
	readings                []reading
	sinceStart, sinceBefore []mc.RateMoments
	// explained holds the covariances of the readings with each standard normal that they have been regressed on.
	explained [][]float64
}

func newSpan(rates mc.GaussianRate, from float64, readings []reading) *span {
	s := &span{readings: readings}
	before := from
	for _, r := range readings {
		s.sinceStart = append(s.sinceStart, rates.Moments(from, r.time))
		s.sinceBefore = append(s.sinceBefore, rates.Moments(before, r.time))
		before = r.time
	}
	return s
}

// only returns the weights of a sum that has one reading alone.
func (s *span) only(i int) []float64 {
	weights := make([]float64, len(s.readings))
	weights[i] = 1
	return weights
}

// regressOnRuns cuts the first n readings into a few runs, and regresses on the weighted sum of each. It returns the
// loadings on those that leave something to explain.
func (s *span) regressOnRuns(n int) (onRuns [][]float64) {
	runs := min(n, mostJointNormals)
	for run := range runs {
		first, end := run*n/runs, (run+1)*n/runs
		weights := s.only(first) // one reading alone is exact, whatever its weight
		if end-first > 1 {
			for i := first; i < end; i++ {
				weights[i] = s.readings[i].weight
			}
		}
		loadings, _ := s.regressOn(weights)
		if loadings != nil {
			onRuns = append(onRuns, loadings)
		}
	}
	return onRuns
}

// own returns the covariances of a reading with the factor and with the integral at its own time.
func (s *span) own(i int) (withFactor, withIntegral float64) {
	m := s.sinceStart[i]
	if s.readings[i].row == theFactor {
		return m.Variance, m.Covariance
	}
	return m.Covariance, m.IntegralVariance
}

// covariances returns that of each reading with a weighted sum of them.
func (s *span) covariances(weights []float64) []float64 {
	all := make([]float64, len(weights))

	// Forwards, each reading gets its covariance with the terms up to its own.
	var factor, integral float64 // their covariances with the sum so far
	for i, r := range s.readings {
		step := s.sinceBefore[i]
		withFactor, withIntegral := s.own(i)
		integral = integral + step.Duration*factor + weights[i]*withIntegral
		factor = step.Decay*factor + weights[i]*withFactor
		all[i] = factor
		if r.row == theIntegral {
			all[i] = integral
		}
	}

	// Backwards, it gets that with the later terms.
	factor, integral = 0, 0 // now their weights in the later readings
	for i, r := range slices.Backward(s.readings) {
		withFactor, withIntegral := s.own(i)
		all[i] += factor*withFactor + integral*withIntegral
		if r.row == theFactor {
			factor += weights[i]
		} else {
			integral += weights[i]
		}
		factor = s.sinceBefore[i].Decay*factor + s.sinceBefore[i].Duration*integral
	}
	return all
}

// regressOn returns the readings' loadings on what is still unexplained of a weighted sum of them, and the scale that
// makes that a standard normal. The loadings are nil if nothing is left.
func (s *span) regressOn(weights []float64) (loadings []float64, scale float64) {
	loadings = s.covariances(weights)
	whole := floats.Dot(weights, loadings)
	for _, earlier := range s.explained {
		floats.AddScaled(loadings, -floats.Dot(weights, earlier), earlier)
	}
	const rounding = 1e-11 // as a share of the sum's whole variance
	variance := floats.Dot(weights, loadings)
	if !(variance > rounding*whole) {
		return nil, 0
	}
	scale = 1 / math.Sqrt(variance)
	floats.Scale(scale, loadings)
	s.explained = append(s.explained, loadings)
	return loadings, scale
}
