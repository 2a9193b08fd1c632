package vec

import (
	"math"
	"math/bits"
	"unsafe"
)

// Lanes is the number of generators in a Xoshiro.
const Lanes = 16

// Xoshiro is the state of Lanes xoshiro256++ generators, indexed by word and
// then by lane. No lane may be all zero.
//
// D. Blackman and S. Vigna, Scrambled linear pseudorandom number generators,
// ACM Transactions on Mathematical Software 47 (2021).
type Xoshiro [4][Lanes]uint64

// Bits fills dst with one word from each lane in turn.
// It panics unless len(dst) is a multiple of Lanes.
func (g *Xoshiro) Bits(dst []uint64) {
	if len(dst)%Lanes != 0 {
		panic("vec: length is not a multiple of the lane count")
	}
	if bitsSIMD(dst, g) == len(dst) {
		return
	}
	for lane := range uint(Lanes) {
		s0, s1, s2, s3 := g[0][lane], g[1][lane], g[2][lane], g[3][lane]
		for i := lane; i < uint(len(dst)); i += Lanes {
			dst[i] = bits.RotateLeft64(s0+s3, 23) + s0
			t := s1 << 17
			s2 ^= s0
			s3 ^= s1
			s1 ^= s2
			s0 ^= s3
			s2 ^= t
			s3 = bits.RotateLeft64(s3, 45)
		}
		g[0][lane], g[1][lane], g[2][lane], g[3][lane] = s0, s1, s2, s3
	}
}

// Words returns the memory of x as words, to be filled with random bits and
// passed to Uniforms or Normals.
func Words(x []float64) []uint64 {
	return unsafe.Slice((*uint64)(unsafe.Pointer(unsafe.SliceData(x))), len(x))
}

// Uniform maps the high 52 bits of a word to the middle of one of 2⁵² equal
// cells of (0, 1).
func Uniform(word uint64) float64 {
	return math.Float64frombits(word>>12|oneBits) - (1 - 0x1p-53)
}

// Uniforms replaces the random bits in x by their Uniform.
func Uniforms(x []float64) {
	words := Words(x)
	for i := uniformsSIMD(x); i < len(x); i++ {
		x[i] = Uniform(words[i])
	}
}

// sin(πt/2)/t and cos(πt/2) as polynomials in t², for |t| ≤ ½.
var (
	sinCoeffs = [...]float64{1.5707963267948966, -0.6459640975062443, 0.07969262624604301, -0.004681754132340976,
		0.0001604411507421909, -3.59864335298231e-06, 5.633933781537854e-08}
	cosCoeffs = [...]float64{1, -1.2337005501361697, 0.2536695079010467, -0.02086348076331121,
		0.0009192602741831558, -2.520203677046026e-05, 4.710609726757823e-07, -6.321256869628588e-09}
)

// Normals replaces the random bits in a and b by independent standard normals,
// by Box and Muller's method. The radius reaches 8.57.
func Normals(a, b []float64) {
	sameLen(a, b)
	done := normalsSIMD(a, b)
	a, b = a[done:], b[done:]
	first, second := Words(a), Words(b)[:len(a)]
	// Two short passes overlap better in the processor than one long one.
	for i, w := range first {
		a[i] = logScaled(Uniform(w), 0) * -2
	}
	for i, w := range second {
		// The high bits give an angle πt/2 within π/4 of an axis; the low two pick the axis.
		radius := math.Sqrt(a[i])
		t := Uniform(w) - 0.5
		sin, cos := quarterTurn(t)
		x, y := math.Float64bits(cos*radius)^w<<63, math.Float64bits(sin*radius)
		swap := (x ^ y) & -(w >> 1 & 1)
		first[i], second[i] = x^swap, y^swap
	}
}

// quarterTurn returns the sine and the cosine of πt/2, for |t| ≤ ½.
func quarterTurn(t float64) (sin, cos float64) {
	z := t * t
	s, c := &sinCoeffs, &cosCoeffs
	if !Fused {
		sin = (((((s[6]*z+s[5])*z+s[4])*z+s[3])*z+s[2])*z+s[1])*z + s[0]
		cos = ((((((c[7]*z+c[6])*z+c[5])*z+c[4])*z+c[3])*z+c[2])*z+c[1])*z + c[0]
		return sin * t, cos
	}
	sin, cos = math.FMA(s[6], z, s[5]), math.FMA(math.FMA(c[7], z, c[6]), z, c[5])
	sin, cos = math.FMA(sin, z, s[4]), math.FMA(cos, z, c[4])
	sin, cos = math.FMA(sin, z, s[3]), math.FMA(cos, z, c[3])
	sin, cos = math.FMA(sin, z, s[2]), math.FMA(cos, z, c[2])
	sin, cos = math.FMA(sin, z, s[1]), math.FMA(cos, z, c[1])
	sin, cos = math.FMA(sin, z, s[0]), math.FMA(cos, z, c[0])
	return sin * t, cos
}
