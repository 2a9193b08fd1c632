package sde

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
)

// LGM is the linear Gauss-Markov model as ORE states it: dz = α(t) dW, with H(t) = (1 − exp(−Reversion·t))/Reversion.
// Alphas[i] holds up to Times[i], and the last also after its time.
//
// That is HullWhite with the volatility α(t)·exp(−Reversion·t), and it has the same state. A step ends wherever α
// jumps.
//
// P. Hagan, Evaluating and hedging exotic swap instruments via LGM (2002).
type LGM struct {
	Reversion float64   // from −1 to 1
	Times     []float64 // increasing and positive
	Alphas    []float64 // at most 1,000
}

// maxAlpha is large, since α must grow as exp(Reversion·t) to keep a volatility.
const maxAlpha = 1000

func (m LGM) factor() gaussianFactor {
	return gaussianFactor{reversion: m.Reversion, fades: true, pieces: pieces{m.Times, m.Alphas}}
}

// Validate reports what is wrong with the parameters, if anything.
func (m LGM) Validate() error {
	err := cmp.Or(
		check.Within("sde: Reversion", m.Reversion, lowestReversion, highestLGMReversion),
		m.factor().validate("sde: Alphas", maxAlpha),
	)
	const field = "sde: the volatility α(t)·exp(−Reversion·t), at one of the Times,"
	for i := 0; err == nil && i < len(m.Times); i++ {
		err = check.Within(field, m.VolAt(m.Times[i]), 0, maxRateVol)
	}
	return err
}

// Discretize makes the model an mc.Process. Factor 0 is W.
func (m LGM) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if err := m.Validate(); err != nil {
		return mc.Stepper{}, err
	}
	return m.factor().discretize(grid)
}

// Bond is as for HullWhite.
func (m LGM) Bond(t, maturity float64) (func(dst []float64, state [][]float64), error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	return m.factor().bond(t, maturity)
}

// Moments makes the model an mc.GaussianRate. It must be valid.
func (m LGM) Moments(from, to float64) mc.RateMoments { return m.factor().moments(from, to) }

// VolAt and Breaks make the model an mc.Gaussian.
func (m LGM) VolAt(t float64) float64 { return m.factor().at(t) * math.Exp(-m.Reversion*t) }

// Breaks returns all the Times but the last.
func (m LGM) Breaks() []float64 { return m.factor().breaks() }
