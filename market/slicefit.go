package market

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/curve"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/vec"
)

const (
	// maxVolKnots limits the unknowns of one expiry, by keeping its knots apart.
	maxVolKnots = 40
	// leastSpread is the default of SurfaceSettings.LeastSpread, in volatility.
	leastSpread = 2e-4
	// roughnessCost weighs the roughness of a local volatility against the quotes' misses, at a Smoothing of 1.
	roughnessCost = 0.6
	// A local volatility stays between these.
	leastLocalVol, mostLocalVol = 1e-3, 10
)

// sliceFit fits one period's local volatility to the quotes at its end. The
// unknowns are its logarithm at knots in log-moneyness.
type sliceFit struct {
	lattice *lattice
	period  period
	slice   Slice
	bands   []band
	knots   []float64
	start   []float64 // the first guess at each knot
	cost    float64   // of roughness
	unit    float64   // of log-moneyness, in which roughness is measured
}

// band is a quote's spread, as a time value on a forward of 1.
type band struct{ strike, mid, halfSpread float64 }

func newSliceFit(l *lattice, p period, s Slice, settings SurfaceSettings) *sliceFit {
	atTheMoney := s.AtTheMoneyVol()
	f := &sliceFit{
		lattice: l, period: p, slice: s,
		unit: atTheMoney * math.Sqrt(s.Expiry),
		cost: roughnessCost * cmp.Or(settings.Smoothing, 1),
	}
	leastSpacing := math.Log(s.Quotes[len(s.Quotes)-1].Strike/s.Quotes[0].Strike) / maxVolKnots
	for _, q := range s.Quotes {
		b := newBand(s, q, cmp.Or(settings.LeastSpread, leastSpread)/2)
		f.bands = append(f.bands, b)
		logStrike := math.Log(b.strike)
		if len(f.knots) == 0 || logStrike-f.knots[len(f.knots)-1] > leastSpacing {
			f.knots = append(f.knots, logStrike)
			// A local volatility has about twice the implied one's slope.
			f.start = append(f.start, math.Log(q.Vol*q.Vol/atTheMoney))
		}
	}
	return f
}

// newBand returns a quote's band, which reaches at least leastHalfVol of volatility to either side.
func newBand(s Slice, q Quote, leastHalfVol float64) band {
	const narrowest = 1e-12 // misses are divided by it, and a far strike has no vega
	strike := q.Strike / s.Forward
	rootTime := math.Sqrt(s.Expiry)
	quoted := q.spread() / 2 / (s.Forward * s.Discount)
	least := leastHalfVol * rootTime * black.Vega(1, strike, q.Vol*rootTime)
	return band{
		strike:     strike,
		mid:        black.TimeValue(1, strike, q.Vol*rootTime),
		halfSpread: max(quoted, least, narrowest),
	}
}

// looseResidual is a price's error from the mid, in half spreads or in a share of the price if that is more.
func (b band) looseResidual(priceError float64) float64 {
	const share = 0.02
	return flatten(priceError / max(b.halfSpread, share*b.mid))
}

// tightResidual pulls a price gently towards the mid, and hard once it is near the edge of the spread.
func (b band) tightResidual(priceError float64) float64 {
	const gentle, hard = 0.5, 10
	const edge = 0.8 // in half spreads
	u := priceError / b.halfSpread
	return flatten(gentle*u + hard*math.Copysign(max(math.Abs(u)-edge, 0), u))
}

// flatten keeps a small residual and takes the logarithm of a large one, so that a bad quote cannot drag the rest.
func flatten(residual float64) float64 {
	const knee = 3
	return knee * math.Asinh(residual/knee)
}

// variance returns the local variance at each hat of the lattice.
func (f *sliceFit) variance(logVols []float64) []float64 {
	variance := make([]float64, len(f.lattice.knots))
	logVol := curve.Linear{Times: f.knots, Values: logVols}
	for i, y := range f.lattice.logMeans {
		variance[i] = 2 * logVol.At(y)
	}
	vec.Exp(variance, variance)
	return variance
}

// solve first fits the mids loosely, and then pulls stragglers into their spreads.
func (f *sliceFit) solve(ctx context.Context) (solve.Minimum, error) {
	loose, err := f.problem(band.looseResidual).Minimize(ctx, f.start)
	if err != nil {
		return loose, err
	}
	return f.problem(band.tightResidual).Minimize(ctx, loose.X)
}

// problem has one residual for each quote, and then two for the roughness at each knot.
func (f *sliceFit) problem(residual func(b band, priceError float64) float64) solve.LeastSquares {
	n := len(f.knots)
	return solve.LeastSquares{
		Size:       len(f.bands) + 2*n,
		Iterations: 100,
		Tolerance:  1e-4,
		Lower:      slices.Repeat([]float64{math.Log(leastLocalVol)}, n),
		Upper:      slices.Repeat([]float64{math.Log(mostLocalVol)}, n),
		Residuals: func(dst, logVols []float64) error {
			p := f.period
			p.variance = f.variance(logVols)
			smile := f.lattice.smile(p.at(f.lattice, f.slice.Expiry))
			for i, b := range f.bands {
				dst[i] = residual(b, smile.timeValue(b.strike)-b.mid)
			}
			f.roughness(dst[len(f.bands):], logVols)
			return nil
		},
	}
}

// roughness writes terms whose squares sum to integrals of the squared slope and
// curvature of the log-volatility.
func (f *sliceFit) roughness(dst, logVols []float64) {
	clear(dst)
	var slopeBefore, widthBefore float64
	for i := 1; i < len(logVols); i++ {
		width := (f.knots[i] - f.knots[i-1]) / f.unit
		slope := (logVols[i] - logVols[i-1]) / width
		dst[2*i] = f.cost * slope * math.Sqrt(width)
		if i > 1 {
			dst[2*i+1] = f.cost * (slope - slopeBefore) / math.Sqrt((width+widthBefore)/2)
		}
		slopeBefore, widthBefore = slope, width
	}
}

// compare returns the quotes that a smile misses, and its error in each volatility.
func (f *sliceFit) compare(smile *linearSmile) (misses []Miss, errors []float64) {
	s := f.slice
	for i, b := range f.bands {
		q := s.Quotes[i]
		value := smile.timeValue(b.strike)
		deviation, _ := black.Deviation(1, b.strike, value) // the value is within its bounds
		errors = append(errors, deviation/math.Sqrt(s.Expiry)-q.Vol)
		if math.Abs(value-b.mid) > b.halfSpread {
			misses = append(misses, Miss{q, s.Discount * (q.Intrinsic(s.Forward) + s.Forward*value)})
		}
	}
	return misses, errors
}
