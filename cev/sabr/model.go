package sabr

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
)

// Model is the SABR model.
type Model struct {
	Forward float64
	Alpha   float64 // σ today
	Beta    float64 // from 0 to 1
	Rho     float64
	Nu      float64 // volatility of σ, at most 10
	Shift   float64
	// Scheme draws F given the volatility's path. Zero is cev.Exact, which has the law
	// of direct inversion; cev.Collocation is the published method.
	Scheme cev.Scheme
	// Law is how a step allows for Rho.
	Law Law
	// Unbounded lets F pass through −Shift, which needs a Beta of 0. That is implied if it does not start above it.
	Unbounded bool
}

// Law is an approximate law of F at the end of a step, given σ there and the integrated variance. Both are exact if ρ =
// 0.
type Law int

const (
	// Martingale takes the part of the move that σ's noise drives as lognormal. F keeps its mean at any step.
	Martingale Law = iota
	// Islah adds that part to F^(1 − β), and leaves a Bessel process of another dimension. It often has the smaller
	// error, but the mean of F is only right in the limit of short steps.
	//
	// O. Islah, Solving SABR in exact form and unifying it with LIBOR market model (2009).
	Islah
)

func (m Model) isUnbounded() bool { return m.Beta == 0 && (m.Unbounded || m.Forward+m.Shift <= 0) }

// A price or a volatility must be within these sizes, so that its powers and products stay in range.
const smallest, largest = 1e-100, 1e100

// Validate reports what is wrong with the parameters, if anything.
func (m Model) Validate() error {
	err := cmp.Or(check.Within("sabr: Rho", m.Rho, -1, 1), check.Within("sabr: Nu", m.Nu, 0, 10))
	if m.isUnbounded() {
		return cmp.Or(
			err,
			check.Finite("sabr: Forward + Shift", m.Forward+m.Shift),
			check.Within("sabr: Alpha", m.Alpha, smallest, largest),
		)
	}
	if m.Unbounded {
		return check.Invalid("sabr: Beta", m.Beta, "0, if F is Unbounded")
	}
	return cmp.Or(
		check.Within("sabr: Forward + Shift", m.Forward+m.Shift, smallest, largest),
		check.Within("sabr: Beta", m.Beta, 0, 1),
		check.Within("sabr: Alpha·(Forward + Shift)^(Beta − 1)", m.vol(), smallest, 100),
		err,
	)
}

// vol is the local volatility of the shifted forward today.
func (m Model) vol() float64 { return m.Alpha * math.Pow(m.Forward+m.Shift, m.Beta-1) }

// BlackVol returns Hagan's expansion of the Black volatility of the shifted
// forward. Where the expansion fails by being negative, it returns an error.
//
// P. S. Hagan, D. Kumar, A. S. Lesniewski and D. E. Woodward, Managing smile
// risk, Wilmott Magazine (2002).
func (m Model) BlackVol(o market.Option) (float64, error) { return m.hagan(o, lognormalVol) }

// BachelierVol is BlackVol for the normal volatility. At β = 0, the forward and the strike may have any sign.
func (m Model) BachelierVol(o market.Option) (float64, error) {
	if m.Beta != 0 {
		return m.hagan(o, normalVol)
	}
	err := cmp.Or(
		m.Validate(),
		check.Finite("sabr: Strike", o.Strike),
		check.NonNegative("sabr: Expiry", o.Expiry),
	)
	if err != nil {
		return 0, err
	}
	z := m.Nu / m.Alpha * (m.Forward - o.Strike)
	return grown(m.Alpha*m.stretch(z), m.ownGrowth()*o.Expiry)
}

// ownGrowth is the part of the expansion's term in time that comes from ν alone.
func (m Model) ownGrowth() float64 { return (2 - 3*m.Rho*m.Rho) * m.Nu * m.Nu / 24 }

// grown returns vol·(1 + growth), and refuses one that is not positive.
func grown(vol, growth float64) (float64, error) {
	vol *= 1 + growth
	if !(vol > 0 && check.IsFinite(vol)) {
		const allowed = "positive; the expansion does not reach this expiry and strike with these parameters"
		return 0, check.Invalid("sabr: Hagan's volatility", vol, allowed)
	}
	return vol, nil
}

// volType is the way in which a volatility is quoted.
type volType int

const (
	lognormalVol volType = iota
	normalVol
)

// hagan returns his expansion: a leading term in the strike, times 1 + growth·expiry.
func (m Model) hagan(o market.Option, quoted volType) (float64, error) {
	err := cmp.Or(
		m.Validate(),
		check.Within("sabr: Forward + Shift", m.Forward+m.Shift, smallest, largest),
		check.Within("sabr: Strike + Shift", o.Strike+m.Shift, smallest, largest),
		check.NonNegative("sabr: Expiry", o.Expiry),
	)
	if err != nil {
		return 0, err
	}
	forward, strike := m.Forward+m.Shift, o.Strike+m.Shift
	b := 1 - m.Beta
	middle := math.Sqrt(forward * strike)
	distance := math.Log(forward / strike)
	local := m.Alpha / math.Pow(middle, b)
	series := func(x float64) float64 { return 1 + x*x/24*(1+x*x/80) } // of sinh(x/2)/(x/2)
	vol := local / series(b*distance) * m.stretch(m.Nu/local*distance)
	curvature := b * b
	if quoted == normalVol {
		vol = vol * middle * series(distance)
		curvature = b*b - 1
	}
	growth := curvature*local*local/24 + m.Rho*m.Beta*m.Nu*local/4 + m.ownGrowth()
	return grown(vol, growth*o.Expiry)
}

// stretch returns z/x(z), without cancellation at small z or at ρ = ±1, where
//
//	x(z) = log((√(1 − 2ρz + z²) + z − ρ)/(1 − ρ)).
func (m Model) stretch(z float64) float64 {
	if z == 0 {
		return 1
	}
	rho := m.Rho
	if z < rho { // x is odd under a change of both signs
		z, rho = -z, -rho
	}
	root := math.Sqrt((z-rho)*(z-rho) + (1-rho)*(1+rho))
	return z / math.Log1p(z/(root+1)*(1+(root+z-rho)/(1-rho)))
}
