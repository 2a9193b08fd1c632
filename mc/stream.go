package mc

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/riskmc/riskmc/internal/vec"
)

// Stream is a source of random numbers that fills slices on the vector kernels.
// It interleaves 16 xoshiro256++ generators, and is a math/rand/v2 Source.
//
// The numbers depend on the sequence of calls and their lengths: two fills of
// 100 differ from one of 200. A Stream is not safe for concurrent use.
type Stream struct {
	generator vec.Xoshiro

	// Single draws come from buffers, of which the first few are unread.
	words       [128]uint64
	normals     [128]float64
	wordsLeft   int
	normalsLeft int
}

// NewStream returns the stream of a seed and a batch number. Its state is read
// from ChaCha8 keyed by the pair, so streams of different pairs are independent
// however close the numbers are.
func NewStream(seed, batch uint64) *Stream {
	s := new(Stream)
	s.reset(seed, batch)
	return s
}

// Purposes keep apart the keys made from one seed.
const (
	purposeBatch = iota
	purposeFork
)

func keyed(seed, number, purpose uint64) (source rand.ChaCha8) {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[0:], seed)
	binary.LittleEndian.PutUint64(key[8:], number)
	binary.LittleEndian.PutUint64(key[16:], purpose)
	source.Seed(key)
	return source
}

func (s *Stream) reset(seed, batch uint64) {
	source := keyed(seed, batch, purposeBatch)
	for word := range s.generator {
		for lane := range s.generator[word] {
			s.generator[word][lane] = source.Uint64()
		}
	}
	s.wordsLeft, s.normalsLeft = 0, 0
}

// Uint64 returns 64 random bits.
func (s *Stream) Uint64() uint64 {
	if s.wordsLeft == 0 {
		s.generator.Bits(s.words[:])
		s.wordsLeft = len(s.words)
	}
	s.wordsLeft--
	return s.words[s.wordsLeft]
}

// Uniform returns a draw from the open interval (0, 1).
func (s *Stream) Uniform() float64 { return vec.Uniform(s.Uint64()) }

// Normal returns a standard normal draw.
func (s *Stream) Normal() float64 {
	if s.normalsLeft == 0 {
		s.Normals(s.normals[:])
		s.normalsLeft = len(s.normals)
	}
	s.normalsLeft--
	return s.normals[s.normalsLeft]
}

// Uniforms fills dst with draws from the open interval (0, 1).
func (s *Stream) Uniforms(dst []float64) {
	whole := len(dst) - len(dst)%vec.Lanes
	s.generator.Bits(vec.Words(dst[:whole]))
	vec.Uniforms(dst[:whole])
	for i := whole; i < len(dst); i++ {
		dst[i] = s.Uniform()
	}
}

// Normals fills dst with standard normal draws. They reach ±8.57.
func (s *Stream) Normals(dst []float64) {
	const chunk = 1024 // stays in the first-level cache between the passes
	for len(dst) >= vec.Lanes {
		n := min(chunk, len(dst)-len(dst)%vec.Lanes)
		s.generator.Bits(vec.Words(dst[:n]))
		vec.Normals(dst[:n/2], dst[n/2:n])
		dst = dst[n:]
	}
	for i := range dst {
		dst[i] = s.Normal()
	}
}
