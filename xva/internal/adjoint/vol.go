package adjoint

import (
	"sort"

	"github.com/riskmc/riskmc/mc"
)

// Vol is the volatility of a Gaussian part, which on each piece of time is in proportion to one input.
type Vol struct {
	Model  mc.Gaussian
	Pieces []Piece
	// Rates is nil for a lognormal level.
	Rates mc.GaussianRate
	whole []mc.RateMoments // over each piece but the last
}

// Piece is one of a Vol's. The last has no end.
type Piece struct {
	Column   int
	From, To float64
	// Inverse is 1 over the input, or 0 where that is.
	Inverse float64
}

// NewVol returns that of a model. The rates may be nil.
func NewVol(model mc.Gaussian, rates mc.GaussianRate, pieces []Piece) *Vol {
	v := &Vol{Model: model, Pieces: pieces, Rates: rates}
	for i := 0; rates != nil && i+1 < len(pieces); i++ {
		v.whole = append(v.whole, rates.Moments(pieces[i].From, pieces[i].To))
	}
	return v
}

func (v *Vol) index(t float64) int {
	return sort.Search(len(v.Pieces)-1, func(i int) bool { return v.Pieces[i].To >= t })
}

// At returns the piece that holds a time.
func (v *Vol) At(t float64) Piece { return v.Pieces[v.index(t)] }

// MomentSlopes returns the derivatives of the rates' variances from today to a time, in each piece up to then. The
// Vol may be nil.
func (v *Vol) MomentSlopes(t float64) []mc.RateMoments {
	if v == nil {
		return nil
	}
	last := v.index(t)
	slopes := make([]mc.RateMoments, last+1)
	own := v.Rates.Moments(v.Pieces[last].From, t) // over piece i, up to t
	rest := mc.RateMoments{Decay: 1}               // from its end to t
	for i := last; i >= 0; i-- {
		if i < last {
			own = v.whole[i]
		}
		slopes[i] = carry(own, rest, 2*v.Pieces[i].Inverse) // a variance goes as the square of the input
		rest = mc.RateMoments{Decay: own.Decay * rest.Decay, Duration: own.Duration + own.Decay*rest.Duration}
	}
	return slopes
}

// carry returns a multiple of what the variances of one period come to at the end of the next.
func carry(own, rest mc.RateMoments, scale float64) mc.RateMoments {
	withIntegral := own.Covariance + rest.Duration*own.Variance
	return mc.RateMoments{
		Variance:         scale * rest.Decay * rest.Decay * own.Variance,
		Covariance:       scale * rest.Decay * withIntegral,
		IntegralVariance: scale * (own.IntegralVariance + rest.Duration*(own.Covariance+withIntegral)),
	}
}

// Moved is rates with the input of one piece moved, to first order in the variances.
type Moved struct {
	mc.GaussianRate
	Piece Piece
	By    float64
}

// Moments makes it an mc.GaussianRate.
func (m Moved) Moments(from, to float64) mc.RateMoments {
	moments := m.GaussianRate.Moments(from, to)
	start, end := max(from, m.Piece.From), min(to, m.Piece.To)
	if start < end {
		change := carry(m.GaussianRate.Moments(start, end), m.GaussianRate.Moments(end, to), 2*m.By*m.Piece.Inverse)
		moments.Variance += change.Variance
		moments.Covariance += change.Covariance
		moments.IntegralVariance += change.IntegralVariance
	}
	return moments
}
