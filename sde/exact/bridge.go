package exact

import (
	"math"

	"github.com/riskmc/riskmc/mc"
)

// bridge is a Brownian bridge whose minimum is known. On each side of the minimum
// it is a Bessel bridge of dimension 3.
type bridge struct {
	times, ends [2]float64
	low, lowAt  float64
}

func exponential(s *mc.Stream) float64 { return -math.Log(s.Uniform()) }

func newBridge(times, ends [2]float64, s *mc.Stream) bridge {
	length, x, y := times[1]-times[0], ends[0], ends[1]
	// The ends' heights above the minimum have this product, and differ by y − x.
	product, gap := length*exponential(s)/2, math.Abs(y-x)
	near := 2 * product / (gap + math.Sqrt(gap*gap+4*product))
	before, after := near+max(x-y, 0), near+max(y-x, 0)
	var odds float64 // of the time after the minimum to the time before it
	if s.Uniform()*(before+after) < before {
		odds = inverseGaussian(after/before, after*after/length, s)
	} else {
		odds = 1 / inverseGaussian(before/after, before*before/length, s)
	}
	return bridge{times, ends, min(x, y) - near, times[0] + length/(1+odds)}
}

func inverseGaussian(mean, shape float64, s *mc.Stream) float64 {
	z := s.Normal()
	w := mean * z * z / (2 * shape)
	if w += 1 + math.Sqrt(w*(w+2)); s.Uniform()*(1+w) < w {
		return mean / w
	}
	return mean * w
}

// clock maps the time of a Poisson process to the bridge's own, and back.
type clock struct{ to, from func(float64) float64 }

func same(t float64) float64 { return t }

// walk visits the bridge at the points of a Poisson process, outwards from the
// minimum, until visit returns false.
func (b *bridge) walk(rate float64, c clock, s *mc.Stream, visit func(t, x float64) bool) {
	for side, outwards := range [...]float64{-1, 1} {
		var point [3]float64
		target := [3]float64{b.ends[side] - b.low}
		for t, at := c.from(b.lowAt), b.lowAt; ; {
			t += outwards * exponential(s) / rate
			next := c.to(t)
			left, step := outwards*(b.times[side]-at), outwards*(next-at)
			if !(step < left) {
				break
			}
			share := max(step, 0) / left
			var square float64
			for i := range point {
				point[i] += share*(target[i]-point[i]) + math.Sqrt(share*(1-share)*left)*s.Normal()
				square += point[i] * point[i]
			}
			if at = next; !visit(t, b.low+math.Sqrt(square)) {
				return
			}
		}
	}
}
