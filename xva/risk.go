package xva

import (
	"context"
	"fmt"
	"slices"
	"strings"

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

// String returns the kind, and then any name, parameter and time, as in "discount EUR 5y".
func (x Input) String() string {
	words := []string{string(x.Kind), x.Name, x.Parameter}
	if x.Time != 0 {
		words = append(words, fmt.Sprintf("%.4gy", x.Time))
	}
	return strings.Join(slices.DeleteFunc(words, func(word string) bool { return word == "" }), " ")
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
	// MarketQuote is one of the settings' Quotes.
	MarketQuote InputKind = "quote"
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
	// The first run's estimates are the job's own means, then the derivatives, then the job's quantiles.
	means, derivatives := r.Report.outputs(), r.Runs[0].outputs()
	if err := check.Length("xva: the estimates", len(estimates[0]), r.Report.estimates()+derivatives); err != nil {
		return nil, err
	}
	first := estimates[0]
	own := slices.Concat(first[:means], first[means+derivatives:])
	estimates[0] = first[means : means+derivatives]

	risk := &Risk{Result: r.Report.result(own), Fixed: r.Fixed}
	risk.Sensitivities = append(risk.Sensitivities, r.Rows...)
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
