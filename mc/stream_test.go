package mc_test

import (
	"encoding/binary"
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
)

func TestNormalsFollowTheLaw(t *testing.T) {
	const n = 1<<21 + 5
	z := make([]float64, n)
	mc.NewStream(1, 0).Normals(z)
	noise := 4 / math.Sqrt(n)
	for k, m := range []struct{ mean, variance float64 }{{0, 1}, {1, 2}, {0, 15}, {3, 96}} {
		testkit.Near(t, fmt.Sprint("moment ", k+1), stat.MomentAbout(float64(k+1), z, 0, nil), m.mean, noise*math.Sqrt(m.variance))
	}
	// Lag 512 pairs the two halves of a Box-Muller draw, and lag 16 one lane's draws.
	for _, lag := range []int{1, 16, 512} {
		testkit.Near(t, fmt.Sprint("correlation at lag ", lag), stat.Correlation(z[lag:], z[:n-lag], nil), 0, noise)
	}
	slices.Sort(z)
	for x := -4.0; x <= 4; x += 0.25 {
		p := special.NormalCDF(x)
		below, _ := slices.BinarySearch(z, x)
		testkit.Near(t, fmt.Sprint("CDF at ", x), float64(below)/n, p, noise*math.Sqrt(p*(1-p)))
	}
}

func TestNeighbouringStreamsAreUncorrelated(t *testing.T) {
	const n = 100_003
	var draws [][]float64
	for _, key := range [][2]uint64{{0, 0}, {0, 1}, {1, 0}, {1, 1}} {
		u := make([]float64, n)
		mc.NewStream(key[0], key[1]).Uniforms(u)
		testkit.Near(t, "mean", stat.Mean(u, nil), 0.5, 4/math.Sqrt(12*n))
		for _, other := range draws {
			testkit.Near(t, "correlation", stat.Correlation(u, other, nil), 0, 4/math.Sqrt(n))
		}
		draws = append(draws, u)
	}
}

var randomBytes = flag.String("randombytes", "", "write interleaved streams to this pipe, for dieharder")

// TestWriteInterleavedStreams feeds an outside test suite: see docs/accuracy.md.
func TestWriteInterleavedStreams(t *testing.T) {
	if *randomBytes == "" {
		t.Skip("needs -randombytes")
	}
	pipe := testkit.Must(os.OpenFile(*randomBytes, os.O_WRONLY, 0))
	defer pipe.Close()
	var streams [16]*mc.Stream
	for i := range streams {
		streams[i] = mc.NewStream(uint64(i/4), uint64(i%4))
	}
	buffer := make([]byte, 1<<16)
	for {
		for i := range len(buffer) / 8 {
			binary.LittleEndian.PutUint64(buffer[8*i:], streams[i%len(streams)].Uint64())
		}
		if _, err := pipe.Write(buffer); err != nil {
			return // the reader has finished
		}
	}
}
