package mc

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/riskmc/riskmc/internal/build"
	"github.com/riskmc/riskmc/internal/check"
)

// Part names one of the parts into which a run is split, by batch.
type Part struct {
	Index int `json:"index"` // counted from 0
	Count int `json:"count"` // at most the number of batches
}

// Shard is the result of one Part of a run. It encodes as JSON, with a version.
// Merged shards give the same bits as one run.
type Shard struct{ data shardData }

// Version 2 adds the build and the fits.
const shardVersion = 2

type shardData struct {
	Version int `json:"version"`
	Part
	// Run is a digest of the configuration and of the outputs on a few fixed paths.
	Run        string      `json:"run"`
	Build      string      `json:"build,omitempty"`
	Fits       int         `json:"fits,omitempty"` // zero in version 1, which has one
	Batches    int         `json:"batches"`
	Outputs    int         `json:"outputs"`
	Histograms []histogram `json:"histograms"`
	Spans      []*span     `json:"spans"`
}

// batches returns the range of a part's batches.
func (p Part) batches(all int) (from, to int) {
	first := func(i int) int { return i*(all/p.Count) + min(i, all%p.Count) }
	return first(p.Index), first(p.Index + 1)
}

func (p Part) validate(batches int) error {
	return cmp.Or(
		check.Within("mc: the Count of parts", p.Count, 1, batches),
		check.Within("mc: the part's Index", p.Index, 0, p.Count-1),
	)
}

// RunShard simulates one part of an experiment. Every part repeats any fit, and
// needs the same configuration but for Workers and Progress.
func RunShard(ctx context.Context, x Experiment, config Config, part Part) (*Shard, error) {
	r, err := x.prepare(ctx, config)
	if err != nil {
		return nil, err
	}
	if err := part.validate(r.plan.batches); err != nil {
		return nil, err
	}
	digest, err := r.digest(ctx)
	if err != nil {
		return nil, err
	}
	from, to := part.batches(r.plan.batches)
	batches, err := r.tally(ctx, from, to, func() summarizer { return r.newSummarizer().byFit(r.fits()) })
	if err != nil {
		return nil, err
	}
	spans := slices.SortedFunc(maps.Values(batches), func(a, b *span) int { return a.First - b.First })
	for _, s := range spans {
		s.Scatter = s.scatter()
	}
	return &Shard{shardData{
		Version: shardVersion, Part: part, Run: digest, Build: build.Name(),
		Fits: r.fits(), Batches: r.plan.batches, Outputs: r.reported, Histograms: r.histograms, Spans: spans,
	}}, nil
}

// digest identifies a run by its settings, its fits and its outputs on a few paths. Stored shards
// depend on how the plan, the histograms and the drift print.
func (r *runner) digest(ctx context.Context) (string, error) {
	hash := sha256.New()
	fmt.Fprintln(hash, r.plan, r.config.Seed, r.config.Sampling, r.dates, r.histograms, r.drift)
	err := r.job.sample(ctx, r.drift, r.config.pilot(forDigest, 2*blockSize), func(_ *walker, out [][]float64) {
		for _, values := range out {
			_ = binary.Write(hash, binary.LittleEndian, values) // a hash takes any bytes
		}
	})
	return fmt.Sprintf("%x", hash.Sum(nil)), err
}

// Build names the compiler, the processor family and the library that made the shard. It is empty
// for one of version 1.
func (s *Shard) Build() string { return s.data.Build }

func (d shardData) fits() int { return cmp.Or(d.Fits, 1) }

// Part returns the part that the shard holds.
func (s *Shard) Part() Part { return s.data.Part }

// MarshalJSON encodes the shard exactly.
func (s Shard) MarshalJSON() ([]byte, error) { return json.Marshal(s.data) }

// UnmarshalJSON decodes a shard, and refuses one that is damaged or too new.
func (s *Shard) UnmarshalJSON(text []byte) error {
	var data shardData
	if err := json.Unmarshal(text, &data); err != nil && data.Version <= shardVersion {
		return fmt.Errorf("mc: %w: not a shard: %w", check.ErrInvalid, err)
	}
	if err := data.validate(); err != nil {
		return err
	}
	s.data = data
	return nil
}

func (d shardData) validate() error {
	err := cmp.Or(
		check.Within("mc: the shard's version", d.Version, 1, shardVersion),
		check.Within("mc: the shard's batches", d.Batches, 2, MaxPaths),
		check.Within("mc: the shard's outputs", d.Outputs, 1, MaxStored),
		check.Within("mc: the shard's fits", d.fits(), 1, min(maxFits, d.Batches)),
		d.Part.validate(d.Batches),
	)
	for _, h := range d.Histograms {
		err = cmp.Or(
			err,
			check.Increasing("mc: the shard's edges", h.Edges, check.Finite),
			check.Within("mc: the shard's probability", h.Probability, 0, 1),
		)
	}
	if err != nil {
		return err
	}
	// The spans must cover the part's batches exactly, in order.
	next, end := d.Part.batches(d.Batches)
	size := widthByFit(d.Outputs+edgeCount(d.Histograms), d.fits())
	for _, s := range d.Spans {
		if s == nil || !s.isNode(next, end) || !s.holds(size) {
			break
		}
		next += s.Batches
		if next == end && s == d.Spans[len(d.Spans)-1] {
			return nil
		}
	}
	return check.Invalid("mc: the shard", "damaged", "as RunShard made it")
}

// isNode reports whether a span is a node of a tally's tree, which starts at one batch and stays before another.
func (s *span) isNode(first, end int) bool {
	if s.First != first || s.Batches < 1 || s.Batches > end-first {
		return false
	}
	isPowerOfTwo := s.Batches&(s.Batches-1) == 0
	return isPowerOfTwo && s.First%s.Batches == 0
}

// holds reports whether a span is a possible summary of some number of means.
func (s *span) holds(size int) bool {
	return s.Paths >= 1 && s.Paths <= MaxPaths &&
		len(s.Mean) == size &&
		len(s.Scatter) == size &&
		!(slices.Min(s.Scatter) < 0)
}

// shape returns the sizes that shards must share to be merged.
func (d shardData) shape() [5]int {
	return [...]int{d.Count, d.Batches, d.Outputs, edgeCount(d.Histograms), d.fits()}
}

// Merge returns the estimates of the whole run, from its shards in any order.
// It refuses a duplicate, a gap, and a shard of another run. Shards of two builds
// merge only if those give the same bits.
func Merge(shards ...*Shard) ([]Estimate, error) {
	if len(shards) == 0 || slices.Contains(shards, nil) {
		return nil, check.Missing("mc: a shard")
	}
	first := shards[0].data
	seen := map[int]bool{}
	batches := tally{}
	for i, shard := range shards {
		d := shard.data
		if err := d.validate(); err != nil {
			return nil, err
		}
		field := fmt.Sprintf("mc: shards[%d]", i)
		switch {
		case d.Run != first.Run && d.Build != first.Build:
			return nil, build.Mismatch(field, d.Build, first.Build)
		case d.Run != first.Run || d.shape() != first.shape():
			return nil, check.Invalid(field, "of another run or split", "of the same as shards[0]")
		case seen[d.Index]:
			return nil, check.Invalid(field, fmt.Sprint("a duplicate of part ", d.Index), "given once")
		}
		seen[d.Index] = true
		for _, s := range d.Spans {
			// The tally merges in place, so it gets a copy.
			batches.add(&span{s.First, s.Batches, s.Paths, slices.Clone(s.Mean), slices.Clone(s.Scatter)})
		}
	}
	for index := range first.Count {
		if !seen[index] {
			return nil, check.Missing(fmt.Sprintf("mc: part %d of %d", index, first.Count))
		}
	}
	return batches.estimates(first.Histograms, first.fits())
}
