package quantize

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/check"
)

// MaxPaths limits a quantizer of Brownian motion.
const MaxPaths = 1_000_000

// MaxMotions limits the Brownian motions of one quantizer.
const MaxMotions = 16

// Product quantizes one Brownian motion or several, by quantizing each of the first coefficients
// of their Karhunen-Loève series on its own. It is safe for concurrent use.
type Product struct {
	motions    int
	factors    []Quantizer // by term of the series, and then by motion
	distortion float64
}

// frequency is that of the k'th eigenfunction on [0, 1], √2·sin(frequency·t).
// Its inverse square is the eigenvalue.
func frequency(k int) float64 { return math.Pi * (float64(k) + 0.5) }

// Brownian returns the best product quantizer with at most n paths.
func Brownian(n int) (*Product, error) { return Brownians(n, 1) }

// Brownians is Brownian for several independent motions, which share the paths.
func Brownians(n, motions int) (*Product, error) {
	err := cmp.Or(
		check.Within("quantize: the number of paths", n, 1, MaxPaths),
		check.Within("quantize: the number of motions", motions, 1, MaxMotions),
	)
	if err != nil {
		return nil, err
	}
	// No best split up to MaxPaths gives the first coefficient this many points.
	const mostPoints = 80
	normals := make([]Quantizer, min(n, mostPoints)+1) // by size
	for size := 1; size < len(normals); size++ {
		normals[size], err = Normal(size)
		if err != nil {
			return nil, err
		}
	}
	// With no factor, each motion has its whole distortion, ∫t dt = 1/2.
	best := &Product{motions: motions, distortion: float64(motions) / 2}
	// Try every list of sizes that do not increase, and whose product is at most n.
	var search func(factors []Quantizer, distortion float64, largest, room int)
	search = func(factors []Quantizer, distortion float64, largest, room int) {
		if distortion < best.distortion {
			best = &Product{motions, slices.Clone(factors), distortion}
		}
		for size := 2; size <= min(largest, room); size++ {
			// A factor takes off its eigenvalue, times the variance that its quantizer captures.
			gain := (1 - normals[size].Distortion) / math.Pow(frequency(len(factors)/motions), 2)
			search(append(factors, normals[size]), distortion-gain, size, room/size)
		}
	}
	search(nil, best.distortion, len(normals)-1, n)
	return best, nil
}

// Sizes returns the number of points of each coefficient: the first of each motion, then the second, and so on.
func (p *Product) Sizes() (sizes []int) {
	for _, q := range p.factors {
		sizes = append(sizes, len(q.Nodes))
	}
	return sizes
}

// Len returns the number of paths, which is the product of the sizes.
func (p *Product) Len() int {
	n := 1
	for _, q := range p.factors {
		n *= len(q.Nodes)
	}
	return n
}

// Distortion returns the mean integrated squared distance to Brownian motion on [0, 1], summed over the motions.
func (p *Product) Distortion() float64 { return p.distortion }

// coefficients writes those of a path, and returns its weight.
func (p *Product) coefficients(dst []float64, path int) float64 {
	weight := 1.0
	for k, q := range slices.Backward(p.factors) {
		point := path % len(q.Nodes)
		dst[k] = q.Nodes[point]
		weight *= q.Weights[point]
		path /= len(q.Nodes)
	}
	return weight
}

// mode returns the k'th term of the series on [0, horizon], for a coefficient of 1.
func mode(k int, t, horizon float64) float64 {
	return math.Sqrt(2*horizon) / frequency(k) * math.Sin(frequency(k)*t/horizon)
}

// Paths returns each path's weight, and each of its motions at some increasing times. The last time is the horizon. The
// slices are overwritten by the next path.
func (p *Product) Paths(times []float64) (iter.Seq2[float64, [][]float64], error) {
	if err := check.Increasing("quantize: times", times, check.NonNegative); err != nil {
		return nil, err
	}
	horizon := times[len(times)-1]
	motions := max(p.motions, 1) // a zero Product has none
	if err := check.Positive("quantize: the horizon", horizon); err != nil {
		return nil, err
	}
	modes := make([][]float64, len(p.factors))
	for k := range modes {
		for _, t := range times {
			modes[k] = append(modes[k], mode(k/motions, t, horizon))
		}
	}
	count := len(times)
	return func(yield func(float64, [][]float64) bool) {
		coefficients := make([]float64, len(modes))
		all := make([]float64, motions*count)
		path := make([][]float64, motions)
		for m := range path {
			path[m] = all[m*count:][:count]
		}
		for i := range p.Len() {
			// motion = Σ coefficient·mode, where the factors go round the motions in turn
			weight := p.coefficients(coefficients, i)
			clear(all)
			for k, c := range coefficients {
				floats.AddScaled(path[k%motions], c, modes[k])
			}
			if !yield(weight, path) {
				return
			}
		}
	}, nil
}

// Expect returns the weighted mean of f over the Paths. It shows f the motions one after another, and f must not keep
// them.
func (p *Product) Expect(times []float64, f func(path []float64) float64) (mean float64, err error) {
	paths, err := p.Paths(times)
	if err != nil {
		return 0, err
	}
	var joined []float64
	for weight, motions := range paths {
		joined = joined[:0]
		for _, motion := range motions {
			joined = append(joined, motion...)
		}
		mean += weight * f(joined)
	}
	return mean, check.Finite("quantize: the mean", mean)
}
