package main

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/riskmc/riskmc/examples/internal/folder"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

func init() {
	register.DoFn2x2[context.Context, int, []byte, error](&simulateFn{})
	register.DoFn3x1[context.Context, int, func(*[]byte) bool, error](&mergeFn{})
	register.Iter1[[]byte]()
}

// newPipeline simulates each shard on any worker, and merges them on one.
func newPipeline(job source, shards int, output string) *beam.Pipeline {
	indexes := make([]int, shards)
	for i := range indexes {
		indexes[i] = i
	}
	pipeline, s := beam.NewPipelineWithRoot()
	spread := beam.Reshuffle(s, beam.CreateList(s, indexes)) // or one worker would take the whole list
	simulated := beam.ParDo(s, &simulateFn{Source: job, Shards: shards}, spread)
	gathered := beam.GroupByKey(s, beam.AddFixedKey(s, simulated))
	beam.ParDo0(s, &mergeFn{Source: job, Output: output}, gathered)
	return pipeline
}

// open builds the job, on a worker.
func (s source) open(ctx context.Context) (*folder.Book, mc.Config, error) {
	p, err := s.fetch(ctx)
	if err != nil {
		return nil, mc.Config{}, err
	}
	return p.open()
}

// simulateFn turns the index of a part into its encoded shard. A shard depends on nothing else, so a runner may
// repeat it anywhere.
type simulateFn struct {
	Source source
	Shards int
}

func (f *simulateFn) ProcessElement(ctx context.Context, index int) ([]byte, error) {
	if f.Source.Folder == "" {
		return f.simulate(ctx, index)
	}
	kept := keptShard{f.Source.Folder, fmt.Sprintf("shard-%d-of-%d", index, f.Shards)}
	if text, isSound := kept.read(ctx); isSound {
		return text, nil
	}
	text, err := f.simulate(ctx, index)
	if err != nil {
		return nil, err
	}
	return text, kept.write(ctx, text)
}

func (f *simulateFn) simulate(ctx context.Context, index int) ([]byte, error) {
	book, config, err := f.Source.open(ctx)
	if err != nil {
		return nil, err
	}
	shard, err := xva.ComputeShard(ctx, book.Job, config, mc.Part{Index: index, Count: f.Shards})
	if err != nil {
		return nil, book.Locate(err)
	}
	return json.Marshal(shard)
}

// report is the output file: the fields of xva.Result, and what the checks of the files and of the run have to say.
type report struct {
	Version int `json:"version"`
	*xva.Result
	Notes    []string `json:"notes"`
	Findings []string `json:"all_warnings"`
}

// mergeFn merges the shards, and writes the report.
type mergeFn struct {
	Source source
	Output string
}

func (f *mergeFn) ProcessElement(ctx context.Context, _ int, next func(*[]byte) bool) error {
	var shards []*xva.Shard
	var text []byte
	for next(&text) {
		shard := new(xva.Shard)
		if err := json.Unmarshal(text, shard); err != nil {
			return err
		}
		shards = append(shards, shard)
	}
	result, err := xva.Merge(shards...)
	if err != nil {
		return err
	}
	book, _, err := f.Source.open(ctx)
	if err != nil {
		return err
	}
	book.PassOn(result, folder.Remedies)
	text, err = json.Marshal(report{Version: 1, Result: result, Notes: book.Notes, Findings: book.Warnings})
	if err != nil {
		return err
	}
	return writeFile(ctx, f.Output, append(text, '\n'))
}
