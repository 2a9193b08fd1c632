package xva

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"reflect"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
)

// RiskShard is one part of a job's risk. It encodes as JSON, with a version.
type RiskShard struct{ data riskShardData }

const riskShardVersion = 1

type riskShardData struct {
	Version int         `json:"risk_version"`
	Job     string      `json:"job"`
	Report  riskReport  `json:"report"`
	Runs    []*mc.Shard `json:"runs"`
}

// ComputeRiskShard is to [ComputeRisk] what [ComputeShard] is to [Compute].
func ComputeRiskShard(ctx context.Context, job Job, config mc.Config, settings RiskSettings,
	part mc.Part) (*RiskShard, error) {
	data := riskShardData{Version: riskShardVersion, Job: job.digest()}
	report, err := eachRiskRun(ctx, job, config, settings, func(x mc.Experiment, config mc.Config) error {
		run, err := mc.RunShard(ctx, x, config, part)
		data.Runs = append(data.Runs, run)
		return err
	})
	if err != nil {
		return nil, err
	}
	data.Report = *report
	return &RiskShard{data}, nil
}

// MarshalJSON encodes the shard exactly.
func (s RiskShard) MarshalJSON() ([]byte, error) { return json.Marshal(s.data) }

// UnmarshalJSON decodes a shard, and refuses one that is damaged or too new.
func (s *RiskShard) UnmarshalJSON(text []byte) error {
	var data riskShardData
	// A newer shard may not decode, and its version is then the better error.
	if err := json.Unmarshal(text, &data); err != nil && data.Version <= riskShardVersion {
		return fmt.Errorf("xva: %w: not a shard of risk: %w", check.ErrInvalid, err)
	}
	if err := data.validate(); err != nil {
		return err
	}
	s.data = data
	return nil
}

func (data *riskShardData) validate() error {
	planned := len(data.Report.Runs)
	err := cmp.Or(
		check.Within("xva: the risk shard's version", data.Version, 1, riskShardVersion),
		check.Within("xva: the risk shard's runs", len(data.Runs), max(planned, 1), planned),
		data.Report.Report.validate(),
	)
	for _, run := range data.Report.Runs {
		for _, row := range run.Rows {
			err = cmp.Or(err, check.Within("xva: a row of the risk shard", row, 0, len(data.Report.Rows)-1))
		}
		for _, figure := range run.Figures {
			err = cmp.Or(err, check.Within("xva: a figure of the risk shard", figure, 0, adjustmentRows-1))
		}
	}
	return err
}

// MergeRisk returns a job's risk from its shards, in any order, with the same bits as [ComputeRisk].
func MergeRisk(shards ...*RiskShard) (*Risk, error) {
	if len(shards) == 0 {
		return nil, check.Missing("xva: a shard")
	}
	for i, s := range shards {
		field := fmt.Sprintf("xva: shards[%d]", i)
		if s == nil || s.data.Runs == nil {
			return nil, check.Missing(field)
		}
		if s.data.Job != shards[0].data.Job || !reflect.DeepEqual(s.data.Report, shards[0].data.Report) {
			const given = "of another job, other settings or another build"
			return nil, check.Invalid(field, given, "of the same as shards[0]")
		}
	}
	report := shards[0].data.Report
	estimates := make([][]mc.Estimate, len(report.Runs))
	for run := range estimates {
		var parts []*mc.Shard
		for _, s := range shards {
			parts = append(parts, s.data.Runs[run])
		}
		var err error
		estimates[run], err = mc.Merge(parts...)
		if err != nil {
			return nil, err
		}
	}
	return report.risk(estimates)
}
