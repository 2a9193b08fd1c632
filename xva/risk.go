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

// RiskSettings choose the inputs of [ComputeRisk]. The zero value takes all of the market's.
type RiskSettings struct {
	// Tenors are increasing times, which stand in for the pillars of a curve that has none. Nil gives such a curve one
	// parallel input. A curve has pillars if it is a credit.PiecewiseHazard, or has a method Pillars() []float64 and is
	// log-linear between them, as those of package market are.
	Tenors []float64
	// Quotes are further inputs. Each rebuilds what depends on it, as [QuoteBumps] and [SpreadBumps] do. One that moves
	// only curves, spots and parameters costs no simulation beyond theirs.
	Quotes []Bump
	// Select, if not nil, keeps some of the inputs.
	Select func(Input) bool
}

// Input is something that a job's figures depend on.
type Input struct {
	Kind InputKind
	// Name is that of the currency, the index, the asset, the netting set or the quote. Funding curves are "borrow",
	// "lend" and "reference". A curve that the job uses in several places, by one pointer, is named for the first.
	Name string
	// Parameter is the name of a model's.
	Parameter string `json:",omitempty"`
	// Time is that of a pillar, or the end of a piece. It is 0 for an input that has none, or moves a whole curve.
	Time float64
}

// InputKind says what an input is, and so its unit.
type InputKind string

// A curve's input is the continuously compounded rate from today to a pillar. Every other curve stays fixed, forwards
// too.
const (
	DiscountRate   InputKind = "discount"
	IndexRate      InputKind = "index"
	FundingRate    InputKind = "funding"
	CollateralRate InputKind = "collateral"
	// ForwardGrowth is the rate at which an asset's forward grows from its spot.
	ForwardGrowth InputKind = "forward"
	// CounterpartyHazard and OwnHazard are −log(survival)/time.
	CounterpartyHazard InputKind = "counterparty"
	OwnHazard          InputKind = "own"
	// SpotPrice is that of an asset or a currency. Forwards follow in proportion, and the smile is fixed in moneyness.
	SpotPrice InputKind = "spot"
	// PriceParameter is one of the process of an asset or an exchange rate, and RateParameter one of a currency's
	// rates.
	PriceParameter InputKind = "price model"
	RateParameter  InputKind = "rate model"
	// Quote is one of the settings' Quotes.
	Quote InputKind = "quote"
)

// Method says how a sensitivity was found.
type Method string

const (
	// Adjoint is the exact derivative on each path. All such inputs share one run.
	Adjoint Method = "adjoint"
	// Revalued is the adjoint for the linear claims, with the options valued again on either side, on the same paths.
	Revalued Method = "revalued"
	// Bumped simulates the whole job on either side, on common random numbers.
	Bumped Method = "bumped"
)

// Sensitivity is the derivative of a job's total adjustments in one input, per unit of it.
type Sensitivity struct {
	Input Input
	Adjustments
	Method Method
	// Reason says why the method is not Adjoint.
	Reason string `json:",omitempty"`
}

// Risk is a job's result with its sensitivities. It encodes as JSON.
type Risk struct {
	Result        *Result
	Sensitivities []Sensitivity
	// Fixed lists what else the result depends on. A Bump among the Quotes gives any of it a sensitivity.
	Fixed []string
}

// ComputeRisk returns what [Compute] does, and the derivatives in every pillar of every curve, every spot, and every
// parameter of an mc.Parametric process. docs/risk.md says which method each gets, and what it costs.
//
// It takes any Sampling, and no other variance reduction.
func ComputeRisk(ctx context.Context, job Job, config mc.Config, settings RiskSettings) (*Risk, error) {
	var estimates [][]mc.Estimate
	report, err := eachRiskRun(ctx, job, config, settings, func(x mc.Experiment, config mc.Config) error {
		run, err := mc.Run(ctx, x.Process, x.Grid, x.Payoff, config)
		estimates = append(estimates, run)
		return err
	})
	if err != nil {
		return nil, err
	}
	return report.risk(estimates)
}

// riskReport turns the estimates of some runs into a Risk. Shards store it.
type riskReport struct {
	Report report        `json:"report"`
	Rows   []Sensitivity `json:"rows"` // with no figures
	Fixed  []string      `json:"fixed"`
	Runs   []riskRun     `json:"runs"`
}

// riskRun describes a run's outputs: some adjustments for each of some rows. In the first run, the job's own come
// before them.
type riskRun struct {
	Rows    []int `json:"rows"`
	Figures []int `json:"figures"`
}

func (r riskRun) outputs() int { return len(r.Rows) * len(r.Figures) }

func (r *riskReport) risk(estimates [][]mc.Estimate) (*Risk, error) {
	own, extra := r.Report.outputs(), r.Runs[0].outputs()
	if err := check.Length("xva: the estimates", len(estimates[0]), r.Report.estimates()+extra); err != nil {
		return nil, err
	}
	first := estimates[0]
	risk := &Risk{Result: r.Report.result(append(first[:own:own], first[own+extra:]...)), Fixed: r.Fixed}
	risk.Sensitivities, estimates[0] = append(risk.Sensitivities, r.Rows...), first[own:own+extra]
	for i, run := range r.Runs {
		if err := check.Length("xva: the estimates", len(estimates[i]), run.outputs()); err != nil {
			return nil, err
		}
		for j, row := range run.Rows {
			all := make([]mc.Estimate, adjustmentRows)
			for f, figure := range run.Figures {
				all[figure] = estimates[i][j*len(run.Figures)+f]
			}
			risk.Sensitivities[row].Adjustments = newAdjustments(all)
			risk.Sensitivities[row].Flags = risk.Result.Flags
		}
	}
	return risk, nil
}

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
func ComputeRiskShard(ctx context.Context, job Job, config mc.Config, settings RiskSettings, part mc.Part) (*RiskShard, error) {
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
	if err := json.Unmarshal(text, &data); err != nil && data.Version <= riskShardVersion {
		return fmt.Errorf("xva: %w: not a shard of risk: %w", check.ErrInvalid, err)
	}
	err := cmp.Or(
		check.Within("xva: the risk shard's version", data.Version, 1, riskShardVersion),
		check.Within("xva: the risk shard's runs", len(data.Runs), max(len(data.Report.Runs), 1), len(data.Report.Runs)),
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
	if err == nil {
		s.data = data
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
			return nil, check.Invalid(field, "of another job, other settings or another build", "of the same as shards[0]")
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

// QuoteBumps returns a bump for each of some quotes. The function rebuilds all of a job that depends on them, by
// bootstrap or calibration. It should give the job as it is from the quotes as they are.
func QuoteBumps(names []string, quotes []float64, rebuild func(job *Job, quotes []float64) error) []Bump {
	const size = 1e-5 // small for a rate or a volatility, and large beside the tolerance of a solver
	bumps := make([]Bump, len(quotes))
	for i := range bumps {
		bumps[i] = Bump{Name: fmt.Sprint("quote ", i), Size: size, Apply: func(job *Job, by float64) error {
			if rebuild == nil {
				return check.Missing("xva: the function that rebuilds the job")
			}
			moved := append([]float64{}, quotes...)
			moved[i] += by
			return cmp.Or(check.Length("xva: the names of the quotes", len(names), len(quotes)), rebuild(job, moved))
		}}
		if i < len(names) {
			bumps[i].Name = names[i]
		}
	}
	return bumps
}
