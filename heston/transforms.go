package heston

import (
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/internal/check"
)

// maxFrequencies limits the terms of the FFT and COS pricers.
const maxFrequencies = 1 << 18

// CallsByFFT is Calls by Carr and Madan's method, good to about 1e-10 of the
// forward. The damping is 3/4 if the moments allow it, and otherwise −1/2, which is
// always safe. It fails if the characteristic function decays very slowly, as it
// can at ρ = ±1.
func (m Model) CallsByFFT(dst []float64, forward, expiry float64, strikes []float64) ([]float64, error) {
	return m.callsBy(m.carrMadan, dst, forward, expiry, strikes)
}

// CallsByCOS is CallsByFFT by Fang and Oosterlee's cosine series, on a range that
// Chernoff's bound shows to hold all but 1e-12 of the law.
func (m Model) CallsByCOS(dst []float64, forward, expiry float64, strikes []float64) ([]float64, error) {
	return m.callsBy(m.cosine, dst, forward, expiry, strikes)
}

// callsBy takes a method that gives time values on a forward of 1, by log-strike.
func (m Model) callsBy(method func(expiry float64) (func(logStrike float64) float64, error), dst []float64, forward, expiry float64, strikes []float64) ([]float64, error) {
	if err := m.validateStrip(forward, expiry, strikes); err != nil || m.totalVariance(expiry) < 1e-16 {
		return m.Calls(dst, forward, expiry, strikes)
	}
	timeValue, err := method(expiry)
	if err != nil {
		return nil, err
	}
	dst = check.Destination(dst, len(strikes))
	for i, strike := range strikes {
		value := forward * timeValue(math.Log(strike/forward))
		if !(value > 1e-11*max(forward, strike)) {
			value = 0
		}
		dst[i] = max(forward-strike, 0) + min(value, forward, strike)
	}
	return dst, nil
}

// sample returns f at multiples of a step, until it is negligible.
func sample(step float64, f func(u float64) complex128) (values []complex128, err error) {
	for j := range maxFrequencies {
		u := float64(j) * step
		if values = append(values, f(u)); j > 8 && cmplx.Abs(values[j])*u < 1e-12 {
			values[0] /= 2
			return values, nil
		}
	}
	return nil, fmt.Errorf("heston: %w: the transform needs over %d terms; use Calls", check.ErrNumerical, maxFrequencies)
}

func (m Model) logMoment(p, t float64) float64 {
	if t >= 0.9*m.explosionTime(p) {
		return math.Inf(1)
	}
	return real(m.exponent(complex(0, -p), t))
}

func (m Model) carrMadan(expiry float64) (func(float64) float64, error) {
	damping := 0.75
	if m.logMoment(1+2*damping, expiry) > 3 {
		damping = -0.5
	}
	// Aliasing falls like exp(−2π·|damping|/step).
	step := 2 * math.Pi * math.Abs(damping) / 36
	values, err := sample(step, func(u float64) complex128 {
		return -cmplx.Exp(m.exponent(complex(u, -1-damping), expiry)) * callWeight(complex(1+damping, u))
	})
	if err != nil {
		return nil, err
	}
	n := max(4<<bits.Len(uint(len(values))), 4096) // padded, for the interpolation
	damped, spacing := fourier.CoefficientsRadix2(append(values, make([]complex128, n-len(values))...)), 2*math.Pi/(float64(n)*step)
	return func(logStrike float64) float64 {
		if !(math.Abs(logStrike) < 20) {
			return 0
		}
		var nodes, near [10]float64
		for i := range nodes {
			nodes[i] = math.Floor(logStrike/spacing) + float64(i-4)
			near[i] = real(damped[int(nodes[i])&(n-1)])
		}
		local, err := collocation.NewLagrange(near[:], nodes[:])
		if err != nil {
			return 0
		}
		call := local.At(logStrike/spacing) * step / math.Pi * math.Exp(-damping*logStrike)
		if damping < 0 {
			call++ // the pole between the two lines
		}
		return call - max(-math.Expm1(logStrike), 0)
	}, nil
}

func (m Model) cosine(expiry float64) (func(float64) float64, error) {
	from, to := -1e5, 1e5
	for p := 1.0 / 256; p < 1e10; p *= math.Sqrt2 {
		from, to = max(from, -(m.logMoment(-p, expiry)+28)/p), min(to, (m.logMoment(p, expiry)+28)/p)
	}
	step := math.Pi / (to - from)
	values, err := sample(step, func(u float64) complex128 {
		return cmplx.Exp(m.exponent(complex(u, 0), expiry)-complex(0, u*from)) * complex(1/(1+u*u), 0)
	})
	return func(logStrike float64) float64 {
		if !(logStrike > from && logStrike < to) {
			return 0
		}
		// The put, whose payoff is bounded.
		strike, floor := math.Exp(logStrike), math.Exp(from)
		put := real(values[0]) * (strike*(logStrike-from-1) + floor)
		for j, value := range values[1:] {
			u := float64(j+1) * step
			sin, cos := math.Sincos(u * (logStrike - from))
			put += real(value) * (strike*(sin/u-cos) + floor)
		}
		return 2*put/(to-from) - max(strike-1, 0)
	}, err
}
