package vec

import (
	"math"
	"testing"
)

// The reference implementation's first outputs from the state (1, 2, 3, 4).
func TestXoshiroMatchesPublishedOutput(t *testing.T) {
	want := []uint64{41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205, 9973669472204895162}
	ForEach(func(isa ISA) {
		var g Xoshiro
		for word := range g {
			g[word][11] = uint64(word + 1)
		}
		got := make([]uint64, len(want)*Lanes)
		g.Bits(got)
		for i, w := range want {
			if got[i*Lanes+11] != w {
				t.Errorf("%v: output %d is %d, want %d", isa, i, got[i*Lanes+11], w)
			}
		}
	})
}

func TestNormalsAreBoxMuller(t *testing.T) {
	words := make([]uint64, 4096)
	testGenerator(5).Bits(words)
	words[0], words[1] = 0, 1<<63 // the largest radius, on an axis
	for i := 0; i < len(words); i += 2 {
		z := make([]float64, 2)
		copy(Words(z), words[i:])
		Normals(z[:1], z[1:])
		r := math.Sqrt(-2 * math.Log(Uniform(words[i])))
		y, x := math.Sincos((Uniform(words[i+1]) - 0.5) * math.Pi / 2)
		if words[i+1]&1 != 0 {
			x = -x
		}
		if words[i+1]&2 != 0 {
			x, y = y, x
		}
		if math.Hypot(z[0]-r*x, z[1]-r*y) > 1e-15*r {
			t.Fatalf("got %v, want %v %v", z, r*x, r*y)
		}
		if i == 0 && z[0] < 8.5 {
			t.Errorf("the largest normal is %v", z[0])
		}
	}
}

func TestUniformsStayInside(t *testing.T) {
	if lo, hi := Uniform(0), Uniform(math.MaxUint64); lo != 0x1p-53 || hi != 1-0x1p-53 {
		t.Errorf("uniforms span [%v, %v]", lo, hi)
	}
}
