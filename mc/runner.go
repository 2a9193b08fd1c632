package mc

import (
	"context"
	"fmt"
	"sync"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/parallel"
	"github.com/riskmc/riskmc/internal/vec"
)

// runner is a job with its fits done.
type runner struct {
	*engine
	job        job
	reported   int // outputs, without the controls
	histograms []histogram
}

// prepare fits what the configuration needs, on paths of its own.
func (j job) prepare(ctx context.Context, config Config) (*runner, error) {
	e, err := newEngine(j.stepper, j.dates, config)
	if err != nil {
		return nil, err
	}
	r := &runner{engine: e, job: j, reported: j.outputs}
	r.histograms, err = fitHistograms(ctx, j, config)
	if err == nil && config.Importance != nil {
		e.drift, err = fitDrift(ctx, j, config)
	}
	if err == nil && config.Controls != nil {
		r.job, r.reported, err = config.Controls.fit(ctx, j, e.drift, config)
	}
	return r, err
}

func (j job) run(ctx context.Context, config Config) ([]Estimate, error) {
	r, err := j.prepare(ctx, config)
	if err != nil {
		return nil, err
	}
	return r.run(ctx)
}

func (r *runner) run(ctx context.Context) ([]Estimate, error) {
	fits := r.fits()
	batches, err := r.tally(ctx, 0, r.plan.batches, func() summarizer { return r.newSummarizer().byFit(fits) })
	if err != nil {
		return nil, err
	}
	return batches.estimates(r.histograms, fits)
}

// fits returns the number of the payoff's fits that the run reaches.
func (r *runner) fits() int { return min(r.job.fits, r.plan.batches) }

// A summarizer simulates one batch at a time.
type summarizer func(ctx context.Context, batch int) (*span, error)

// tally summarizes the batches from to to − 1, with a summarizer for each worker.
func (r *runner) tally(ctx context.Context, from, to int, newSummarizer func() summarizer) (tally, error) {
	var mu sync.Mutex
	batches := tally{}
	return batches, r.eachBatch(ctx, from, to, func() parallel.Task {
		summarize := newSummarizer()
		return func(ctx context.Context, batch int) error {
			s, err := summarize(ctx, batch)
			if err == nil {
				mu.Lock()
				defer mu.Unlock()
				batches.add(s)
			}
			return err
		}
	})
}

// eachHistogram visits each histogram with its own part of a batch's means.
func (r *runner) eachHistogram(means []float64, visit func(h *histogram, counts []float64)) {
	counts := means[r.reported:]
	for i := range r.histograms {
		h := &r.histograms[i]
		visit(h, counts[:len(h.Edges)])
		counts = counts[len(h.Edges):]
	}
}

// newSummarizer returns one whose means are those of the outputs, then the share of paths above each edge.
func (r *runner) newSummarizer() summarizer {
	var s *span // of the batch in progress; its means are sums until the end
	w := r.newWalker()
	size := r.reported + edgeCount(r.histograms)
	room := new(countingRoom)
	count := func(out [][]float64, weights []float64) {
		r.eachHistogram(s.Mean, func(h *histogram, counts []float64) { h.count(counts, out[h.Output], weights, room) })
	}
	evaluate := r.job.evaluator(w, count)
	return func(ctx context.Context, batch int) (*span, error) {
		s = &span{First: batch, Batches: 1, Paths: float64(r.plan.size(batch)), Mean: make([]float64, size)}
		err := w.walk(ctx, batch, func(_ int, paths *Paths) {
			for k, values := range evaluate(paths)[:r.reported] {
				s.Mean[k] += vec.Sum(values)
			}
		})
		// A path was counted only at the last edge that it is above. It is above the earlier ones too.
		r.eachHistogram(s.Mean, func(_ *histogram, counts []float64) {
			for i := len(counts) - 2; i >= 0; i-- {
				counts[i] += counts[i+1]
			}
		})
		for k := range s.Mean {
			s.Mean[k] /= s.Paths
			if err == nil && !check.IsFinite(s.Mean[k]) {
				err = fmt.Errorf("mc: %w: output %d is %v in batch %d", check.ErrNumerical, k, s.Mean[k], batch)
			}
		}
		return s, err
	}
}
