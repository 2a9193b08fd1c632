package quantize

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/check"
)

// MaxPaths limits a quantizer of Brownian motion.
const MaxPaths = 1_000_000

// Product quantizes Brownian motion, by quantizing each of the first coefficients
// of its Karhunen-Loève series on its own. It is safe for concurrent use.
type Product struct {
	factors    []Quantizer
	distortion float64
}

// frequency is that of the k'th eigenfunction on [0, 1], √2·sin(frequency·t).
// Its inverse square is the eigenvalue.
func frequency(k int) float64 { return math.Pi * (float64(k) + 0.5) }

// Brownian returns the best product quantizer with at most n paths.
func Brownian(n int) (*Product, error) {
	if err := check.Within("quantize: the number of paths", n, 1, MaxPaths); err != nil {
		return nil, err
	}
	// No best split up to MaxPaths gives the first coefficient this many points.
	normals := make([]Quantizer, min(n, 80)+1)
	for size := 1; size < len(normals); size++ {
		var err error
		if normals[size], err = Normal(size); err != nil {
			return nil, err
		}
	}
	best := &Product{distortion: 0.5}
	var search func(factors []Quantizer, distortion float64, largest, room int)
	search = func(factors []Quantizer, distortion float64, largest, room int) {
		if distortion < best.distortion {
			best = &Product{slices.Clone(factors), distortion}
		}
		for size := 2; size <= min(largest, room); size++ {
			gain := (1 - normals[size].Distortion) / math.Pow(frequency(len(factors)), 2)
			search(append(factors, normals[size]), distortion-gain, size, room/size)
		}
	}
	search(nil, 0.5, len(normals)-1, n)
	return best, nil
}

// Sizes returns the number of points of each coefficient.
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

// Distortion returns the mean integrated squared distance to Brownian motion on [0, 1].
func (p *Product) Distortion() float64 { return p.distortion }

// coefficients writes those of a path, and returns its weight.
func (p *Product) coefficients(dst []float64, path int) float64 {
	weight := 1.0
	for k, q := range slices.Backward(p.factors) {
		point := path % len(q.Nodes)
		dst[k], weight, path = q.Nodes[point], weight*q.Weights[point], path/len(q.Nodes)
	}
	return weight
}

// mode returns the k'th term of the series on [0, horizon], for a coefficient of 1.
func mode(k int, t, horizon float64) float64 {
	return math.Sqrt(2*horizon) / frequency(k) * math.Sin(frequency(k)*t/horizon)
}

// Expect returns the weighted mean of f over the paths, seen at increasing times.
// The last time is the horizon. The function must not keep its argument.
func (p *Product) Expect(times []float64, f func(path []float64) float64) (mean float64, err error) {
	if err := check.Increasing("quantize: times", times, check.NonNegative); err != nil {
		return 0, err
	}
	horizon, modes := times[len(times)-1], make([][]float64, len(p.factors))
	for k := range modes {
		for _, t := range times {
			modes[k] = append(modes[k], mode(k, t, horizon))
		}
	}
	coefficients, path := make([]float64, len(modes)), make([]float64, len(times))
	for i := range p.Len() {
		weight := p.coefficients(coefficients, i)
		clear(path)
		for k, c := range coefficients {
			floats.AddScaled(path, c, modes[k])
		}
		mean += weight * f(path)
	}
	return mean, cmp.Or(check.Positive("quantize: the horizon", horizon), check.Finite("quantize: the mean", mean))
}
