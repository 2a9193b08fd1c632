package vec

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var testQE = QEStep{M0: 0.0024, M1: 0.94, S0: 1.5e-4, S1: 0.114, A: -0.95, D1: -0.006, D2: -0.006, W1: 0.012, W2: 0.012, Correction: -0.95}

// A kernelCase runs one kernel on six slices, which may all be written.
type kernelCase struct {
	name string
	run  func(s [6][]float64)
	// finite kernels are not given infinities and NaNs.
	finite bool
}

func qeCase(name string, p QEStep) kernelCase {
	var spare [2][256]float64
	return kernelCase{name, func(s [6][]float64) {
		Mul(s[1], s[1], s[1])
		Affine(s[1], s[1], 0.02, 0)
		QE(s[0], s[1], s[2], s[3], [4][]float64{s[4], s[5], spare[0][:len(s[0])], spare[1][:len(s[0])]}, &p)
		clear(s[4])
		clear(s[5])
	}, true}
}

func kernelCases() []kernelCase {
	uncorrected := testQE
	uncorrected.Correction = 0
	knots := []float64{-2, -1, -0.5, 0, 0, 0.3, 1, 2, 3}
	first := func(s []float64, x float64) { copy(s, []float64{x}) }
	return []kernelCase{
		{name: "Fill", run: func(s [6][]float64) { Fill(s[0], 3) }},
		{name: "Copy", run: func(s [6][]float64) { Copy(s[0], s[1]) }},
		{name: "Affine", run: func(s [6][]float64) { Affine(s[0], s[1], 1.1, 0.3) }},
		{name: "AddScaled", run: func(s [6][]float64) { AddScaled(s[0], s[1], s[2], 1.1) }},
		{name: "Combine", run: func(s [6][]float64) {
			Combine(s[0], 0.5, Term{s[1], 1.1}, Term{s[0], -0.3}, Term{s[2], 7})
			Combine(s[3], 2)
		}},
		{name: "Guess", run: func(s [6][]float64) {
			guide := Guide{First: []int32{0, 0, 1, 1, 2}, From: -1, Scale: 2}
			pieces := []Piece{{-1, Cubic{1, 2, 3, 4}}, {-0.2, Cubic{-1, 0.3, 0.7, 9}}, {0.9, Cubic{0, 1, 0, 2}}, {From: 5}}
			guide.Guess(s[0], s[2], s[1], s[3], pieces)
		}},
		{name: "Mul", run: func(s [6][]float64) { Mul(s[0], s[1], s[2]) }},
		{name: "MulAdd", run: func(s [6][]float64) { MulAdd(s[0], s[1], s[2], s[3]) }},
		{name: "Div", run: func(s [6][]float64) { Div(s[0], s[1], s[2]) }},
		{name: "Sqrt", run: func(s [6][]float64) { Sqrt(s[0], s[1]) }},
		{name: "Clamp", run: func(s [6][]float64) { Clamp(s[0], s[1], 0, 1) }},
		{name: "Ramp", run: func(s [6][]float64) { Ramp(s[0], s[1], -1.1, 0.3, 2) }},
		{name: "Select", run: func(s [6][]float64) { Select(s[0], s[1], s[2], s[3]) }},
		{name: "Poly", run: func(s [6][]float64) { Poly(s[0], s[1], knots); Poly(s[2], s[1], knots[:1]) }},
		{name: "Sum", run: func(s [6][]float64) { first(s[0], Sum(s[1])) }, finite: true},
		{name: "Dot", run: func(s [6][]float64) { first(s[0], Dot(s[1], s[2])) }, finite: true},
		{name: "Convolve", run: func(s [6][]float64) {
			weights := knots[:min(len(knots), len(s[0])+1)]
			Convolve(s[0][len(weights)-1:], s[1], weights)
		}},
		{name: "Exp", run: func(s [6][]float64) { Exp(s[0], s[1]) }},
		{name: "MulExp", run: func(s [6][]float64) { MulExp(s[0], s[1], s[2], 0.3, -0.1) }},
		{name: "Log", run: func(s [6][]float64) { Log(s[0], s[1]) }},
		{name: "LogWithin", run: func(s [6][]float64) { LogWithin(s[0], s[1], 0, 2, 0.1, 3, -1) }},
		{name: "Asinh", run: func(s [6][]float64) { Asinh(s[0], s[1], 3, -1) }, finite: true},
		{name: "NormalCDF", run: func(s [6][]float64) { NormalCDF(s[0], s[1], 3, 0.1) }},
		{name: "Bits", run: func(s [6][]float64) {
			g := testGenerator(1)
			g.Bits(Words(s[0][:len(s[0])/Lanes*Lanes]))
			g.Bits(Words(s[1][len(s[1])%Lanes:]))
		}},
		{name: "Uniforms", run: func(s [6][]float64) { Uniforms(s[0]) }},
		{name: "Normals", run: func(s [6][]float64) { Normals(s[0], s[1]) }},
		{name: "Locate", run: func(s [6][]float64) { Locate(Ints(s[0]), s[1], knots) }},
		{name: "Above", run: func(s [6][]float64) {
			for k, i := range Above(nil, s[1], 0.3) {
				s[0][k] = float64(i)
			}
		}},
		{name: "Bilinear", finite: true, run: func(s [6][]float64) {
			Locate(Ints(s[3]), s[1], []float64{0})
			Locate(Ints(s[4]), s[2], []float64{0.5})
			Bilinear(s[0], s[1], s[2], Ints(s[3]), Ints(s[4]), []Patch{{1, 2, 3, 4}, {5, 6, 7, 8}, {-1, 0.3, 0.7, 9}, {0.1, -2, 1, 3}}, 2, 0.1, 0.2)
		}},
		{name: "Interpolate", run: func(s [6][]float64) {
			clear(s[2])
			Affine(s[1], s[1], 4, 3)
			Stencil(s[3], Ints(s[2]), s[1], 6, 1)
			Stencil(s[4], Ints(s[2]), s[1], 4, 3)
			Interpolate(s[0], s[3], Ints(s[2]), knots)
			Stencil(s[4], Ints(s[2]), s[1], 9, 7)
		}},
		{name: "InterpolateLines", run: func(s [6][]float64) {
			cells, weights := make([]int64, len(s[0])), Weights{s[2], s[3], s[4], s[5]}
			Affine(s[1], s[1], 4, 3)
			Stencil(s[0], cells, s[1], 4, 1)
			Stencil(s[1], cells, s[1], 5, 4)
			weights.Set(s[1])
			InterpolateLines(s[0], s[0], cells, &weights, slices.Repeat(knots, 3), 4)
		}},
		{name: "Piecewise", run: func(s [6][]float64) {
			Locate(Ints(s[2]), s[1], []float64{0})
			Piecewise(s[0], s[1], Ints(s[2]), []Cubic{{1, 2, 3, 4}, {-1, 0.3, 0.7, 9}})
		}},
		qeCase("QE", testQE),
		qeCase("QEUncorrected", uncorrected),
	}
}

func testGenerator(seed uint64) *Xoshiro {
	var g Xoshiro
	src := rand.NewPCG(seed, 0)
	for word := range g {
		for lane := range g[word] {
			g[word][lane] = src.Uint64()
		}
	}
	return &g
}

var specials = []float64{0, math.Copysign(0, -1), 1, 5e-324, 1e-310, 0x1p-1022, math.MaxFloat64, -math.MaxFloat64,
	709.7, 709.8, -708.5, -745, -746, math.Inf(1), math.Inf(-1), math.NaN()}

func sameBits(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || a != a && b != b
}

// The margins around each slice also show any write outside it.
func TestKernelSetsAgreeAtEveryLengthAndAlignment(t *testing.T) {
	for _, c := range kernelCases() {
		rng := rand.New(rand.NewPCG(1, 2))
		for n := range 140 {
			for offset := range 8 {
				input := make([]float64, 6*(n+16))
				for i := range input {
					input[i] = rng.NormFloat64()
					if !c.finite && rng.IntN(8) == 0 {
						input[i] = specials[rng.IntN(len(specials))]
					}
				}
				var want []float64
				ForEach(func(isa ISA) {
					memory := slices.Clone(input)
					var s [6][]float64
					for j := range s {
						s[j] = memory[j*(n+16)+offset:][:n]
					}
					c.run(s)
					if isa == Go {
						want = memory
					}
					for i := range want {
						if !sameBits(memory[i], want[i]) {
							t.Fatalf("%s, %v, length %d, offset %d: word %d is %v, want %v", c.name, isa, n, offset, i, memory[i], want[i])
						}
					}
				})
			}
		}
	}
}

func TestLocateCountsKnots(t *testing.T) {
	for n := range 20 {
		var knots, x []float64
		for i := range n {
			knots = append(knots, float64(i))
		}
		for i := -2; i < 2*n+2; i++ {
			x = append(x, float64(i)/2)
		}
		cell := make([]int64, len(x))
		ForEach(func(isa ISA) {
			Locate(cell, x, knots)
			for i := range x {
				if want := min(int64(math.Floor(x[i]))+1, int64(n)); cell[i] != want {
					t.Fatalf("%v: %d knots, x = %v: cell %d, want %d", isa, n, x[i], cell[i], want)
				}
			}
		})
	}
}

func TestSumsAndPoly(t *testing.T) {
	x := make([]float64, 101)
	for i := range x {
		x[i] = float64(i)
	}
	if sum, dot := Sum(x), Dot(x, x); sum != 5050 || dot != 338350 {
		t.Errorf("sum %v and sum of squares %v of 0…100", sum, dot)
	}
	Poly(x, x, []float64{1, 3, 3, 1})
	for i, got := range x {
		if want := float64((i + 1) * (i + 1) * (i + 1)); got != want {
			t.Fatalf("(1 + %d)³ = %v", i, got)
		}
	}
}

func BenchmarkKernel(b *testing.B) {
	const n = 256
	rng := rand.New(rand.NewPCG(1, 2))
	input, memory := make([]float64, 6*n), make([]float64, 6*n)
	for i := range input {
		input[i] = rng.NormFloat64()
	}
	var s [6][]float64
	for j := range s {
		s[j] = memory[j*n:][:n]
	}
	for _, c := range kernelCases() {
		ForEach(func(isa ISA) {
			b.Run(fmt.Sprintf("%s/%v", c.name, isa), func(b *testing.B) {
				copy(memory, input)
				for b.Loop() {
					copy(memory[:2*n], input)
					c.run(s)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n), "ns/element")
			})
		})
	}
}

func TestQEExponentialBranchInvertsItsLaw(t *testing.T) {
	for _, psi := range []float64{1.5001, 3, 1e4} {
		for z := -9.0; z < 10; z += 0.01 {
			var draws qeDraws
			(&QEStep{M0: 1, S0: psi}).drawExponential(&draws, []uint8{0}, []float64{0}, []float64{z})
			got := draws.next[0]
			mean := (psi + 1) / 2
			if want := mean * max(math.Log(2/mean/math.Erfc(z/math.Sqrt2)), 0); math.Abs(got-want) > 1e-12*mean {
				t.Fatalf("ψ = %v, z = %v: got %v, want %v", psi, z, got, want)
			}
		}
	}
}

func TestInterpolationIsExactForCubics(t *testing.T) {
	cubic := func(x float64) float64 { return 2 - x + 0.3*x*x - 0.05*x*x*x }
	var values, positions []float64
	for node := range 7 {
		values = append(values, cubic(float64(node)))
	}
	for p := -1.0; p < 8; p += 0.125 {
		positions = append(positions, p)
	}
	got, offsets, cells := make([]float64, len(positions)), make([]float64, len(positions)), make([]int64, len(positions))
	Stencil(offsets, cells, positions, len(values), 1)
	Interpolate(got, offsets, cells, values)
	for i, p := range positions {
		if want := cubic(min(max(p, 0), 6)); math.Abs(got[i]-want) > 1e-14 {
			t.Errorf("at %v: got %v, want %v", p, got[i], want)
		}
	}
}
