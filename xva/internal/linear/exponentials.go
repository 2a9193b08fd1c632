package linear

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// convexity returns the c in a bond's price, forward price·exp(−duration·x − c), on a date
// whose factor has the given moments from today.
func convexity(past mc.RateMoments, duration float64) float64 {
	return duration * (duration*past.Variance/2 + past.Covariance)
}

// exponentials is Σ amounts[j]·exp(−durations[j]·x).
type exponentials struct{ amounts, durations []float64 }

func (e *exponentials) add(amount, duration float64) {
	if amount != 0 {
		e.amounts = append(e.amounts, amount)
		e.durations = append(e.durations, duration)
	}
}

// collapsed is a sum of exponentials as a few bands.
type collapsed []band

// band is exp(−duration·x)·polynomial(x): the terms with durations near its own.
type band struct {
	duration   float64
	polynomial []float64
}

// Within a band, |difference of duration·x| is at most widestBand. Taylor's series then
// needs some 25 terms, and loses under three digits to cancellation.
const (
	widestBand      = 3
	seriesTolerance = 1e-11
)

// collapse returns the sum in a form whose cost does not depend on the number of terms.
// It is good for |x| up to reach.
func (e *exponentials) collapse(reach float64) (bands collapsed) {
	if len(e.amounts) == 0 {
		return nil
	}
	low, high := floats.Min(e.durations), floats.Max(e.durations)
	count := math.Ceil((high - low) * reach / (2 * widestBand))
	if !(count < float64(len(e.amounts)-1)) { // the terms themselves are as cheap
		for j, amount := range e.amounts {
			bands = append(bands, band{e.durations[j], []float64{amount}})
		}
		return bands
	}
	if count <= 1 {
		return collapsed{e.expand(reach)}
	}
	// Cut the range of durations into equal parts, and expand each about its middle.
	parts := make([]exponentials, int(count))
	for j, duration := range e.durations {
		part := min(int(count*(duration-low)/(high-low)), len(parts)-1)
		parts[part].add(e.amounts[j], duration)
	}
	for _, part := range parts {
		if len(part.amounts) > 0 {
			bands = append(bands, part.expand(reach))
		}
	}
	return bands
}

// expand returns the terms as one band, whose power n has Σ amount·(centre − duration)ⁿ/n!.
// It overwrites them.
func (e *exponentials) expand(reach float64) band {
	low, high := floats.Min(e.durations), floats.Max(e.durations)
	b := band{duration: (low + high) / 2}
	terms, distances := e.amounts, e.durations
	vec.Affine(distances, e.durations, -1, b.duration)
	factorial, bound := 1.0, 1.0 // n!, and the largest share of a term that power n can have
	for n := 1.0; bound > seriesTolerance; n++ {
		b.polynomial = append(b.polynomial, vec.Sum(terms)/factorial)
		vec.Mul(terms, terms, distances)
		factorial *= n
		bound *= (high - low) / 2 * reach / n
	}
	return b
}

// Evaluate makes it a Function.
func (c collapsed) Evaluate(dst, x []float64) {
	scratch := arena.Get()
	defer scratch.Put()
	clear(dst)
	c.addTo(dst, x, scratch.Take(len(dst)))
}

// addTo adds Σ exp(−duration·x)·polynomial(x) to dst.
func (c collapsed) addTo(dst, x, scratch []float64) {
	for _, b := range c {
		vec.Poly(scratch, x, b.polynomial)
		vec.MulExp(scratch, scratch, x, -b.duration, 0)
		vec.AddScaled(dst, dst, scratch, 1)
	}
}
