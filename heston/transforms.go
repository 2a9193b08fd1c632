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

// A stripMethod prepares one expiry's time values on a forward of 1.
type stripMethod func(expiry float64) (timeValue func(logStrike float64) float64, err error)

func (m Model) callsBy(method stripMethod, dst []float64, forward, expiry float64,
	strikes []float64) ([]float64, error) {
	const (
		leastVariance = 1e-16 // under which the transform hardly decays, and Calls takes over
		noise         = 1e-11 // of the forward or the strike; a smaller time value is zero
	)
	if err := m.validateStrip(forward, expiry, strikes); err != nil || m.totalVariance(expiry) < leastVariance {
		return m.Calls(dst, forward, expiry, strikes)
	}
	timeValue, err := method(expiry)
	if err != nil {
		return nil, err
	}
	dst = check.Destination(dst, len(strikes))
	for i, strike := range strikes {
		value := forward * timeValue(math.Log(strike/forward))
		if !(value > noise*max(forward, strike)) {
			value = 0
		}
		dst[i] = max(forward-strike, 0) + min(value, forward, strike)
	}
	return dst, nil
}

// sample returns f at multiples of a step, until it is negligible. The first is halved, for the trapezoid rule.
func sample(step float64, f func(u float64) complex128) (values []complex128, err error) {
	const fewest, negligible = 8, 1e-12
	for j := range maxFrequencies {
		u := float64(j) * step
		values = append(values, f(u))
		if j > fewest && cmplx.Abs(values[j])*u < negligible {
			values[0] /= 2
			return values, nil
		}
	}
	return nil, fmt.Errorf("heston: %w: the transform needs over %d terms; use Calls", check.ErrNumerical, maxFrequencies)
}

// logMoment returns log E[X(t)ᵖ], or +Inf near the time when that explodes.
func (m Model) logMoment(p, t float64) float64 {
	const near = 0.9
	if t >= near*m.explosionTime(p) {
		return math.Inf(1)
	}
	return real(m.exponent(complex(0, -p), t))
}

// carrMadan is the stripMethod of CallsByFFT.
func (m Model) carrMadan(expiry float64) (func(float64) float64, error) {
	const (
		usualDamping, safeDamping = 0.75, -0.5
		largestLogMoment          = 3       // for the usual damping
		logAliasing               = 36      // exp(−36) is rounding
		padding, shortestFFT      = 4, 4096 // bring the log-strikes close enough to interpolate
		farthest                  = 20      // log-strike that is given a time value
		stencil                   = 10      // points of the interpolation
	)
	damping := usualDamping
	if m.logMoment(1+2*damping, expiry) > largestLogMoment {
		damping = safeDamping
	}
	// Aliasing falls like exp(−2π·|damping|/step).
	step := 2 * math.Pi * math.Abs(damping) / logAliasing
	values, err := sample(step, func(u float64) complex128 {
		return -cmplx.Exp(m.exponent(complex(u, -1-damping), expiry)) * callWeight(complex(1+damping, u))
	})
	if err != nil {
		return nil, err
	}
	n := max(padding<<bits.Len(uint(len(values))), shortestFFT)
	// damped holds exp(damping·k)·call(k)·π/step, at log-strikes k that wrap around.
	damped := fourier.CoefficientsRadix2(append(values, make([]complex128, n-len(values))...))
	spacing := 2 * math.Pi / (float64(n) * step)
	return func(logStrike float64) float64 {
		if !(math.Abs(logStrike) < farthest) {
			return 0
		}
		var nodes, near [stencil]float64
		for i := range nodes {
			nodes[i] = math.Floor(logStrike/spacing) + float64(i+1-stencil/2)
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

// cosine is the stripMethod of CallsByCOS.
func (m Model) cosine(expiry float64) (func(float64) float64, error) {
	// The range of log X is the narrowest that Chernoff's bound gives, over a ladder of orders p.
	const logRarity = 28 // exp(−28) is under 1e-12
	const widest, leastOrder, mostOrder = 1e5, 1.0 / 256, 1e10
	from, to := -widest, widest
	for p := leastOrder; p < mostOrder; p *= math.Sqrt2 {
		from = max(from, -(m.logMoment(-p, expiry)+logRarity)/p)
		to = min(to, (m.logMoment(p, expiry)+logRarity)/p)
	}
	step := math.Pi / (to - from)
	values, err := sample(step, func(u float64) complex128 {
		return cmplx.Exp(m.exponent(complex(u, 0), expiry)-complex(0, u*from)) * complex(1/(1+u*u), 0)
	})
	return func(logStrike float64) float64 {
		if !(logStrike > from && logStrike < to) {
			return 0
		}
		// The put, whose payoff is bounded. The values hold the factor 1/(1 + u²) of its cosine coefficients.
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
