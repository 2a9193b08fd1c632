package vec

// sumLanes is the number of partial sums. It is the same for every kernel set,
// so that the order of additions is too.
const sumLanes = 32

type partialSums [sumLanes]float64

func (p *partialSums) total() float64 {
	var t [4]float64
	for j := range t {
		t[j] = ((p[j] + p[j+4]) + (p[j+8] + p[j+12])) + ((p[j+16] + p[j+20]) + (p[j+24] + p[j+28]))
	}
	return (t[0] + t[1]) + (t[2] + t[3])
}

// Sum returns the sum of x.
func Sum(x []float64) float64 {
	var p partialSums
	for i := sumSIMD(x, &p); i < len(x); i++ {
		p[uint(i)%sumLanes] += x[i]
	}
	return p.total()
}

// Dot returns the sum of x·y.
func Dot(x, y []float64) float64 {
	sameLen(x, y)
	var p partialSums
	for i := dotSIMD(x, y, &p); i < len(x); i++ {
		p[uint(i)%sumLanes] = fma(x[i], y[i], p[uint(i)%sumLanes])
	}
	return p.total()
}

// Convolve adds Σ weights[k]·x[i + k] to each dst[i]. The slices must not overlap.
func Convolve(dst, x, weights []float64) {
	x = x[:len(dst)+len(weights)-1]
	for i := convolveSIMD(dst, x, weights); i < len(dst); i++ {
		sum := dst[i]
		for k := len(weights) - 1; k >= 0; k-- {
			sum = fma(weights[k], x[i+k], sum)
		}
		dst[i] = sum
	}
}
