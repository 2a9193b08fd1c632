package vec

import "math"

// fma returns a·b + c. Where the processor cannot round that once, it is rounded twice: math.FMA would emulate the
// instruction, some thirty times slower. Long chains ask Fused once, and call math.FMA themselves.
func fma(a, b, c float64) float64 {
	if Fused {
		return math.FMA(a, b, c)
	}
	return float64(a*b) + c
}

// polyPlain is Poly in Go. It takes four elements at a time, whose chains overlap.
func polyPlain(dst, x, c []float64) {
	last := len(c) - 1
	i := 0
	for ; i+4 <= len(x); i += 4 {
		in, out := (*[4]float64)(x[i:]), (*[4]float64)(dst[i:])
		x0, x1, x2, x3 := in[0], in[1], in[2], in[3]
		p0, p1, p2, p3 := c[last], c[last], c[last], c[last]
		// Fused is asked once for all the powers, which halves the time where it is false.
		if Fused {
			for k := last - 1; k >= 0; k-- {
				a := c[k]
				p0, p1, p2, p3 = math.FMA(p0, x0, a), math.FMA(p1, x1, a), math.FMA(p2, x2, a), math.FMA(p3, x3, a)
			}
		} else {
			for k := last - 1; k >= 0; k-- {
				p0, p1, p2, p3 = p0*x0+c[k], p1*x1+c[k], p2*x2+c[k], p3*x3+c[k]
			}
		}
		out[0], out[1], out[2], out[3] = p0, p1, p2, p3
	}
	for ; i < len(x); i++ {
		dst[i] = Horner(x[i], c)
	}
}

// positive is greater(0, x), with no jump: whether a payoff is positive is a toss of a coin.
func positive(x float64) float64 {
	bits := math.Float64bits(x)
	if x < 0 {
		bits = 0
	}
	return math.Float64frombits(bits)
}
