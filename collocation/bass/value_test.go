package bass_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/collocation/bass"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

func TestEuropeanValuesAreBlacks(t *testing.T) {
	model, levels := fit(t, black, uneven), []float64{0.5, 0.8, 1, 1.1, 1.8}
	for _, now := range []float64{0.3, 1, 1.45, 1.5} {
		got := make([]float64, len(levels))
		testkit.Must(model.OptionValue(now, market.Option{Strike: 1.05, Expiry: 1.5, Put: true}))(got, levels)
		for i, level := range levels {
			want := testkit.Must(market.Option{Strike: 1.05, Expiry: 1.5 - now, Put: true}.Black(level, black.Vol))
			testkit.Near(t, fmt.Sprintf("the put at time %v and level %v", now, level), got[i], want, 3e-6)
		}
	}
}

// Between its expiries the model is not CEV's, but nearly.
func TestEuropeanValuesAreNearlyCEVs(t *testing.T) {
	surface, levels := cev.Model{Forward: 1, Sigma: 0.3, Beta: 0.5}, []float64{0.7, 1, 1.4}
	call := market.Option{Strike: 1, Expiry: 2}
	got, want := make([]float64, len(levels)), make([]float64, len(levels))
	testkit.Must(fit(t, surface, mc.Grid(2, 24).Dates).OptionValue(0.9, call))(got, levels)
	testkit.Must(surface.OptionValue(0.9, call))(want, levels)
	for i := range levels {
		testkit.Relative(t, "the call", got[i], want[i], 1e-3)
	}
}

func TestDigitalsAreTheSmilesProbabilities(t *testing.T) {
	for _, surface := range []market.Surface{black, skewed} {
		model := fit(t, surface, uneven)
		for _, strike := range []float64{0.7, 0.93, 1, 1.2} {
			var got [1]float64
			digital := func(level float64) float64 { return math.Copysign(1, strike-level) }
			testkit.Must(model.Value(0, bass.Exercise{Time: 1, Gain: digital}))(got[:], []float64{1})
			testkit.Near(t, fmt.Sprint("the digital at ", strike), got[0], testkit.Must(surface.Smile(1)).CDF(strike), 1e-4)
		}
	}
}

func TestReferenceBermudanPuts(t *testing.T) {
	testkit.Slow(t)
	for _, row := range testkit.Reference(t, "bermudan_put.csv") {
		spot, strike, rate, expiry := row.Float("spot"), row.Float("strike"), row.Float("rate"), row.Float("expiry")
		var exercises []bass.Exercise
		for _, date := range mc.Grid(expiry, int(row.Float("exercise_dates"))).Dates {
			gain := func(level float64) float64 { return strike*math.Exp(-rate*date) - spot*level }
			exercises = append(exercises, bass.Exercise{Time: date, Gain: gain})
		}
		var got [1]float64
		testkit.Must(fit(t, sde.Black{Vol: row.Float("vol")}, mc.Grid(expiry, 3).Dates).Value(0, exercises...))(got[:], []float64{1})
		testkit.Relative(t, fmt.Sprint(row), got[0], row.Float("put"), 1e-4)
	}
}

func TestBadExercises(t *testing.T) {
	model, gain := fit(t, black, []float64{1}), func(level float64) float64 { return 1 - level }
	for text, exercises := range map[string][]bass.Exercise{
		"number of exercises":    nil,
		"exercises[0].Gain":      {{Time: 1}},
		"times of the exercises": {{Time: 1, Gain: gain}, {Time: 0.5, Gain: gain}},
		"Gain of exercises[0]":   {{Time: 1, Gain: func(level float64) float64 { return math.Log(level - 1) }}},
	} {
		_, err := model.Value(0, exercises...)
		testkit.Invalid(t, err, text)
	}
}
