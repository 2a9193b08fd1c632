package exact

import (
	"math"

	"github.com/riskmc/riskmc/mc"
)

// bridge is a Brownian bridge whose minimum is known. On each side of the minimum
// it is a Bessel bridge of dimension 3.
type bridge struct {
	times, ends [2]float64
	low, lowAt  float64 // the minimum and its time
}

func exponential(s *mc.Stream) float64 { return -math.Log(s.Uniform()) }

// newBridge draws the minimum, and then its time.
func newBridge(times, ends [2]float64, s *mc.Stream) bridge {
	length := times[1] - times[0]
	x, y := ends[0], ends[1]
	// The ends' heights above the minimum have this product, and differ by y − x.
	product := length * exponential(s) / 2
	gap := math.Abs(y - x)
	near := 2 * product / (gap + math.Sqrt(gap*gap+4*product)) // the smaller height
	before, after := near+max(x-y, 0), near+max(y-x, 0)
	var odds float64 // of the time after the minimum to the time before it
	u := s.Uniform()
	if u*(before+after) < before {
		odds = inverseGaussian(after/before, after*after/length, s)
	} else {
		odds = 1 / inverseGaussian(before/after, before*before/length, s)
	}
	return bridge{times: times, ends: ends, low: min(x, y) - near, lowAt: times[0] + length/(1+odds)}
}

// inverseGaussian draws by Michael, Schucany and Haas's method, which picks one of two roots: mean/ratio or mean·ratio.
func inverseGaussian(mean, shape float64, s *mc.Stream) float64 {
	z := s.Normal()
	w := mean * z * z / (2 * shape)
	ratio := w + (1 + math.Sqrt(w*(w+2)))
	u := s.Uniform()
	if u*(1+ratio) < ratio {
		return mean / ratio
	}
	return mean * ratio
}

// clock maps the time of a Poisson process to the bridge's own, and back.
type clock struct{ to, from func(float64) float64 }

func same(t float64) float64 { return t }

// walk visits the bridge at the points of a Poisson process, outwards from the
// minimum, until visit returns false.
func (b *bridge) walk(rate float64, c clock, s *mc.Stream, visit func(t, x float64) bool) {
	for side, outwards := range [...]float64{-1, 1} {
		// The height above the minimum is the length of a Brownian bridge in space, from the origin to the target.
		var point [3]float64
		target := [3]float64{b.ends[side] - b.low}
		at := b.lowAt   // on the bridge's clock
		t := c.from(at) // on the Poisson process's
		for {
			t += outwards * exponential(s) / rate
			next := c.to(t)
			left := outwards * (b.times[side] - at)
			step := outwards * (next - at)
			if !(step < left) {
				break
			}
			share := max(step, 0) / left
			var square float64
			for i := range point {
				point[i] += share*(target[i]-point[i]) + math.Sqrt(share*(1-share)*left)*s.Normal()
				square += point[i] * point[i]
			}
			at = next
			if !visit(t, b.low+math.Sqrt(square)) {
				return
			}
		}
	}
}
