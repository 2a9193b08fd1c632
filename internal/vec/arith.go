package vec

import (
	"math"
	"unsafe"
)

// greater and lesser are the processor's max and min: they return b when
// either argument is NaN, so a NaN passed as b survives.
func greater(a, b float64) float64 {
	if a > b {
		return a
	}
	return b
}

func lesser(a, b float64) float64 {
	if a < b {
		return a
	}
	return b
}

// Fill sets every element of dst to a.
func Fill(dst []float64, a float64) {
	for i := fillSIMD(dst, a); i < len(dst); i++ {
		dst[i] = a
	}
}

// Copy sets dst = x. On a block it beats the built-in, whose string instructions
// are slow to start.
func Copy(dst, x []float64) {
	sameLen(dst, x)
	if i := copySIMD(dst, x); i < len(dst) {
		copy(dst[i:], x[i:])
	}
}

// Affine sets dst = a·x + b.
func Affine(dst, x []float64, a, b float64) {
	sameLen(dst, x)
	for i := affineSIMD(dst, x, a, b); i < len(dst); i++ {
		dst[i] = fma(a, x[i], b)
	}
}

// AddScaled sets dst = y + a·x.
func AddScaled(dst, y, x []float64, a float64) {
	sameLen(dst, x)
	sameLen(dst, y)
	for i := addScaledSIMD(dst, y, x, a); i < len(dst); i++ {
		dst[i] = fma(a, x[i], y[i])
	}
}

// Term is a row with its weight. The assembly depends on the order of the fields.
type Term struct {
	Row    []float64
	Weight float64
}

// Times returns the term weight·row.
func Times(weight float64, row []float64) Term { return Term{row, weight} }

// Combine sets dst = shift + Σ weight·row, added in order. It passes over memory once, unlike a run of AddScaled.
func Combine(dst []float64, shift float64, terms ...Term) {
	for _, t := range terms {
		sameLen(dst, t.Row)
	}
	for i := combineSIMD(dst, shift, unsafe.SliceData(terms), int64(len(terms))); i < len(dst); i++ {
		sum := shift
		for k := range terms {
			sum = fma(terms[k].Weight, terms[k].Row[i], sum)
		}
		dst[i] = sum
	}
}

// Mul sets dst = x·y.
func Mul(dst, x, y []float64) {
	sameLen(dst, x)
	sameLen(dst, y)
	for i := mulSIMD(dst, x, y); i < len(dst); i++ {
		dst[i] = x[i] * y[i]
	}
}

// MulAdd sets dst = x·y + z.
func MulAdd(dst, x, y, z []float64) {
	sameLen(dst, x)
	sameLen(dst, y)
	sameLen(dst, z)
	for i := mulAddSIMD(dst, x, y, z); i < len(dst); i++ {
		dst[i] = fma(x[i], y[i], z[i])
	}
}

// Div sets dst = x/y.
func Div(dst, x, y []float64) {
	sameLen(dst, x)
	sameLen(dst, y)
	for i := divSIMD(dst, x, y); i < len(dst); i++ {
		dst[i] = x[i] / y[i]
	}
}

// Sqrt sets dst = √x.
func Sqrt(dst, x []float64) {
	sameLen(dst, x)
	for i := sqrtSIMD(dst, x); i < len(dst); i++ {
		dst[i] = math.Sqrt(x[i])
	}
}

// Clamp sets dst to x limited to [lo, hi]. A NaN stays NaN.
func Clamp(dst, x []float64, lo, hi float64) {
	sameLen(dst, x)
	for i := clampSIMD(dst, x, lo, hi); i < len(dst); i++ {
		dst[i] = lesser(hi, greater(lo, x[i]))
	}
}

// Ramp sets dst = scale·max(a·x + b, 0), the payoff of a call or a put.
func Ramp(dst, x []float64, a, b, scale float64) {
	sameLen(dst, x)
	for i := rampSIMD(dst, x, a, b, scale); i < len(dst); i++ {
		dst[i] = scale * positive(fma(a, x[i], b))
	}
}

// Payoff sets dst to the payoff of a call or a put on scale·x.
func Payoff(dst, x []float64, scale, strike float64, put bool) {
	if put {
		Ramp(dst, x, -scale, strike, 1)
	} else {
		Ramp(dst, x, scale, -strike, 1)
	}
}

// Select sets dst to x where test > 0, and to y elsewhere.
func Select(dst, test, x, y []float64) {
	sameLen(dst, test)
	sameLen(dst, x)
	sameLen(dst, y)
	for i := selectSIMD(dst, test, x, y); i < len(dst); i++ {
		if test[i] > 0 {
			dst[i] = x[i]
		} else {
			dst[i] = y[i]
		}
	}
}

// Poly sets dst = c[0] + c[1]·x + c[2]·x² + …. It panics if c is empty.
func Poly(dst, x, c []float64) {
	sameLen(dst, x)
	_ = c[0]
	done := polySIMD(dst, x, c)
	polyPlain(dst[done:], x[done:], c)
}

// Horner is Poly for one value.
func Horner(x float64, c []float64) float64 {
	p := c[len(c)-1]
	for k := len(c) - 2; k >= 0; k-- {
		p = fma(p, x, c[k])
	}
	return p
}
