package xva

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"

	"github.com/riskmc/riskmc/internal/build"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
)

// Shard is the result of one part of a job. It encodes as JSON, with a version.
type Shard struct{ data shardData }

// Version 2 adds the warnings, the library's own dates, the PFE that is not discounted, and more adjustments.
const shardVersion = 2

type shardData struct {
	Version int `json:"version"`
	// Job is a digest of the job's terms. The run has its own, of their values.
	Job    string    `json:"job"`
	Report report    `json:"report"`
	Run    *mc.Shard `json:"run"`
}

// ComputeShard simulates one part of a job. Every part repeats the job's fits, and
// needs the same configuration but for Workers and Progress.
func ComputeShard(ctx context.Context, job Job, config mc.Config, part mc.Part) (*Shard, error) {
	digest := job.digest() // before the job has run, and filled any cache
	p, err := prepare(ctx, job, config)
	if err != nil {
		return nil, err
	}
	run, err := mc.RunShard(ctx, mc.Experiment{Process: p.sim, Grid: p.sim.Grid, Payoff: p}, config, part)
	if err != nil {
		return nil, err
	}
	return &Shard{shardData{Version: shardVersion, Job: digest, Report: p.report, Run: run}}, nil
}

// MarshalJSON encodes the shard exactly.
func (s Shard) MarshalJSON() ([]byte, error) { return json.Marshal(s.data) }

// UnmarshalJSON decodes a shard, and refuses one that is damaged or too new.
func (s *Shard) UnmarshalJSON(text []byte) error {
	var data shardData
	// A newer shard may not decode, and its version is then the better error.
	if err := json.Unmarshal(text, &data); err != nil && data.Version <= shardVersion {
		return fmt.Errorf("xva: %w: not a shard: %w", check.ErrInvalid, err)
	}
	err := cmp.Or(check.Within("xva: the shard's version", data.Version, 1, shardVersion), data.Report.validate())
	if err == nil {
		s.data = data
	}
	return err
}

func (r *report) validate() error {
	err := cmp.Or(
		check.Within("xva: the shard's sets", len(r.Sets), 1, maxRows),
		check.Within("xva: the shard's defects", r.Defects, 0, MaxAssets+2*MaxCurrencies+1),
		check.Within("xva: the shard's adjustments", r.adjustments(), firstAdjustments, adjustmentRows),
	)
	for _, l := range r.Sets {
		err = cmp.Or(err, l.validate())
	}
	return err
}

func (l *layout) validate() error {
	err := cmp.Or(
		check.Increasing("xva: the shard's times", l.Times, check.NonNegative),
		check.Within("xva: the shard's trades", l.Allocated, 0, MaxTrades),
		check.Length("xva: the shard's discounts", len(l.Discounts), len(l.Times)),
		check.Each("xva: the shard's discounts", l.Discounts, check.Positive),
		check.Length("xva: the shard's ends", len(l.ends()), len(l.Times)),
		check.Each("xva: the shard's ends", l.Ends, check.NonNegative),
		check.NonNegative("xva: the shard's last flow", l.LastFlow),
	)
	if l.Trapezoid != nil {
		err = cmp.Or(err, check.Length("xva: the shard's trapezoid", len(l.Trapezoid), len(l.Times)))
	}
	return err
}

// Merge returns a job's result from its shards, in any order, with the same bits as
// Compute. It refuses a duplicate, a gap, and a shard of another job.
func Merge(shards ...*Shard) (*Result, error) {
	var runs []*mc.Shard
	for i, s := range shards {
		field := fmt.Sprintf("xva: shards[%d]", i)
		if s == nil || s.data.Run == nil {
			return nil, check.Missing(field)
		}
		first := shards[0].data
		if s.data.Job != first.Job || !reflect.DeepEqual(s.data.Report, first.Report) {
			if s.data.Run.Build() != first.Run.Build() {
				return nil, build.Mismatch(field, s.data.Run.Build(), first.Run.Build())
			}
			return nil, check.Invalid(field, "of another job, or of another run of it", "of the same as shards[0]")
		}
		runs = append(runs, s.data.Run)
	}
	estimates, err := mc.Merge(runs...)
	if err != nil {
		return nil, err
	}
	r := shards[0].data.Report
	r.isVersion1 = shards[0].data.Version == 1
	// An older shard lacks the later adjustments, in the total and in each set.
	lacking := adjustmentRows - r.adjustments()
	size := r.estimates() - (1+len(r.Sets))*lacking
	if err := check.Length("xva: the shards' estimates", len(estimates), size); err != nil {
		return nil, err
	}
	return r.result(r.withAllAdjustments(estimates)), nil
}

// firstAdjustments is the number of their rows in shards that do not say.
const firstAdjustments = outColVA

func (r *report) adjustments() int { return cmp.Or(r.Adjustments, firstAdjustments) }

// withAllAdjustments puts zeros among a shard's estimates for the adjustments that it lacks.
func (r *report) withAllAdjustments(estimates []mc.Estimate) []mc.Estimate {
	zeros := make([]mc.Estimate, adjustmentRows-r.adjustments())
	estimates = slices.Insert(estimates, r.adjustments(), zeros...)
	first := adjustmentRows
	for _, l := range r.Sets {
		estimates = slices.Insert(estimates, first+r.adjustments(), zeros...)
		first += l.rows()
	}
	return estimates
}
