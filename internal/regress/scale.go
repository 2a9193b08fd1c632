package regress

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/vec"
)

// sorted returns up to size values, taken evenly from x, in order.
func sorted(x []float64, size int) []float64 {
	sample := make([]float64, min(len(x), size))
	for i := range sample {
		sample[i] = x[int64(i)*int64(len(x))/int64(len(sample))]
	}
	slices.Sort(sample)
	return sample
}

// leastWidth is the smallest that counts as variation, about a centre of zero.
const leastWidth = 1e-90

// scale is where a variable's bulk lies. Heavy tails do not move it.
type scale struct {
	centre float64
	width  float64 // zero if rounding could account for all that the variable does
}

func newScale(x []float64) scale {
	const (
		sampleSize       = 128  // a rough scale is enough
		normalTail       = 0.16 // the share of a normal law beyond one deviation
		relativeRounding = 1e-11
	)
	sample := sorted(x, sampleSize)
	tail := int(normalTail * float64(len(sample)))
	s := scale{centre: sample[len(sample)/2], width: (sample[len(sample)-1-tail] - sample[tail]) / 2}
	rounding := relativeRounding*math.Abs(s.centre) + leastWidth
	if s.width <= rounding { // most paths share one value
		var squares float64
		for _, value := range x {
			squares += (value - s.centre) * (value - s.centre)
		}
		s.width = math.Sqrt(squares / float64(len(x)))
	}
	if s.width <= rounding {
		s.width = 0
	}
	return s
}

func (s scale) standardize(dst, x []float64) { vec.Affine(dst, x, 1/s.width, -s.centre/s.width) }

// softBound is the size that a softened variable approaches, in widths. Its powers then
// follow a curve through the bulk, and stay bounded in the tails.
const softBound = 4

// softening sets dst = √(1 + (t/softBound)²).
func softening(dst, t []float64) {
	vec.Mul(dst, t, t)
	vec.Affine(dst, dst, 1.0/(softBound*softBound), 1)
	vec.Sqrt(dst, dst)
}

// soften sets dst, which is not t, to t/√(1 + (t/softBound)²).
func soften(dst, t []float64) {
	softening(dst, t)
	vec.Div(dst, t, dst)
}

// direction is a linear combination of the state's variables.
type direction struct {
	variables []int
	weights   []float64
}

func along(variable int) direction { return direction{[]int{variable}, []float64{1}} }

func (d direction) with(variable int, weight float64) direction {
	return direction{append(slices.Clone(d.variables), variable), append(slices.Clone(d.weights), weight)}
}

// at returns the combination on a chunk of paths. The result must not be changed.
func (d direction) at(state [][]float64, c chunk) []float64 {
	if len(d.variables) == 1 && d.weights[0] == 1 {
		return c.of(state[d.variables[0]])
	}
	sum := c.take()
	clear(sum)
	for k, j := range d.variables {
		vec.AddScaled(sum, sum, c.of(state[j]), d.weights[k])
	}
	return sum
}
