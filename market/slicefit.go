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
	maxVolKnots   = 40
	leastSpread   = 2e-4 // in volatility
	roughnessCost = 0.6
)

// sliceFit fits one period's local volatility to the quotes at its end. The
// unknowns are its logarithm at knots in log-moneyness.
type sliceFit struct {
	lattice *lattice
	period  period
	slice   Slice
	bands   []band
	knots   []float64
	start   []float64
	cost    float64 // of roughness
	unit    float64 // of log-moneyness, in which roughness is measured
}

// band is a quote's spread, as a time value on a forward of 1.
type band struct{ strike, mid, half float64 }

func newSliceFit(l *lattice, p period, s Slice, settings SurfaceSettings) *sliceFit {
	atTheMoney, root := s.AtTheMoneyVol(), math.Sqrt(s.Expiry)
	f := &sliceFit{lattice: l, period: p, slice: s, unit: atTheMoney * root, cost: roughnessCost * cmp.Or(settings.Smoothing, 1)}
	leastHalfVol := cmp.Or(settings.LeastSpread, leastSpread) / 2
	least := math.Log(s.Quotes[len(s.Quotes)-1].Strike/s.Quotes[0].Strike) / maxVolKnots
	for _, q := range s.Quotes {
		b, scale := band{strike: q.Strike / s.Forward}, s.Forward*s.Discount
		b.mid = black.TimeValue(1, b.strike, q.Vol*root)
		b.half = max(q.spread()/2/scale, leastHalfVol*root*black.Vega(1, b.strike, q.Vol*root), 1e-12)
		f.bands = append(f.bands, b)
		if y := math.Log(b.strike); len(f.knots) == 0 || y-f.knots[len(f.knots)-1] > least {
			// A local volatility has about twice the implied one's slope.
			f.knots, f.start = append(f.knots, y), append(f.start, math.Log(q.Vol*q.Vol/atTheMoney))
		}
	}
	return f
}

func (f *sliceFit) variance(logVols []float64) []float64 {
	variance := make([]float64, len(f.lattice.knots))
	logVol := curve.Linear{Times: f.knots, Values: logVols}
	for i, y := range f.lattice.logMeans {
		variance[i] = 2 * logVol.At(y)
	}
	vec.Exp(variance, variance)
	return variance
}

func (f *sliceFit) solve(ctx context.Context) (found solve.Minimum, err error) {
	n := len(f.knots)
	found.X = f.start
	// The first pass fits the mids loosely; the second pulls stragglers into their
	// spreads, with a cost that flattens so that a bad quote cannot drag the rest.
	for _, miss := range []func(b band, gap float64) float64{
		func(b band, gap float64) float64 { return 3 * math.Asinh(gap/max(b.half, 0.02*b.mid)/3) },
		func(b band, gap float64) float64 {
			u := gap / b.half
			return 3 * math.Asinh((0.5*u+10*math.Copysign(max(math.Abs(u)-0.8, 0), u))/3)
		},
	} {
		found, err = solve.LeastSquares{
			Size: len(f.bands) + 2*n, Iterations: 100, Tolerance: 1e-4,
			Lower: slices.Repeat([]float64{math.Log(1e-3)}, n), Upper: slices.Repeat([]float64{math.Log(10)}, n),
			Residuals: func(dst, logVols []float64) error {
				p := f.period
				p.variance = f.variance(logVols)
				smile := f.lattice.smile(p.at(f.lattice, f.slice.Expiry))
				for i, b := range f.bands {
					dst[i] = miss(b, smile.timeValue(b.strike)-b.mid)
				}
				f.roughness(dst[len(f.bands):], logVols)
				return nil
			},
		}.Minimize(ctx, found.X)
		if err != nil {
			break
		}
	}
	return found, err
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
		q, value := s.Quotes[i], smile.timeValue(b.strike)
		deviation, _ := black.Deviation(1, b.strike, value) // the value is within its bounds
		if errors = append(errors, deviation/math.Sqrt(s.Expiry)-q.Vol); math.Abs(value-b.mid) > b.half {
			misses = append(misses, Miss{q, s.Discount * (q.Intrinsic(s.Forward) + s.Forward*value)})
		}
	}
	return misses, errors
}
