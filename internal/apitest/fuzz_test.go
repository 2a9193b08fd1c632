package apitest

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/market/dates"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

// requireSound fails unless there is an error of a known kind, or a result with no NaN.
func requireSound[T any](t *testing.T, result T, err error) {
	t.Helper()
	if fault := (outcome{results: []reflect.Value{reflect.ValueOf(result)}, err: err}).fault(); fault != "" {
		t.Error(fault)
	}
}

// fuzzFiles starts from the command's sample files that a reader accepts. The reader also gets no valuation date.
func fuzzFiles[T any](f *testing.F, read func(text string, today time.Time) (T, error)) {
	valuationDates := map[bool]time.Time{true: time.Date(2030, time.January, 2, 0, 0, 0, 0, time.UTC)}
	for _, path := range testkit.Must(filepath.Glob("../../examples/cva/testdata/inputs/*.csv")) {
		text := string(testkit.Must(os.ReadFile(path)))
		if _, err := read(text, valuationDates[true]); err == nil {
			f.Add(text, true)
		}
	}
	f.Fuzz(func(t *testing.T, text string, hasDate bool) {
		result, err := read(text, valuationDates[hasDate])
		requireSound(t, result, err)
	})
}

func FuzzQuoteFile(f *testing.F) {
	fuzzFiles(f, func(text string, today time.Time) (*market.Chain, error) {
		file, err := market.ReadQuoteFile(strings.NewReader(text), today)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(file.Quotes, func(q market.Quote) bool { return q.Vol > 0 }) {
			return market.NewChain(file.Quotes, forward, discount)
		}
		return market.NewChain(file.Quotes, nil, nil)
	})
}

func FuzzCDSFile(f *testing.F) {
	fuzzFiles(f, func(text string, today time.Time) ([]float64, error) {
		file, err := credit.ReadCDSFile(strings.NewReader(text), today)
		if err != nil {
			return nil, err
		}
		curve, err := credit.BootstrapWith(file.Quotes, credit.Settings{Recovery: 0.4, Discount: discount, Today: today})
		if err != nil {
			return nil, err
		}
		return credit.Name{Curve: curve}.Losses([]float64{1, 5, 50})
	})
}

func FuzzBookFile(f *testing.F) {
	fuzzFiles(f, func(text string, today time.Time) (trade.Book, error) {
		return trade.ReadBook(strings.NewReader(text), "", today)
	})
}

func FuzzTenor(f *testing.F) {
	f.Add("1y6M2w3D")
	f.Fuzz(func(t *testing.T, text string) {
		tenor, err := dates.ParseTenor(text)
		if err != nil {
			testkit.Invalid(t, err, "tenor")
			return
		}
		if again, err := dates.ParseTenor(tenor.String()); err == nil && again != tenor {
			t.Errorf("%q is %v, which reads as %v", text, tenor, again)
		}
	})
}

var jsonNumber = regexp.MustCompile(`[:,\[]-?\d[\d.e+-]*`)

// fuzzShard also replaces one of a shard's numbers, which a change of bytes seldom does without breaking the JSON.
func fuzzShard[S, R any](f *testing.F, valid *S, merge func(...*S) (R, error)) {
	f.Add(testkit.Must(json.Marshal(valid)), uint16(0), 1.0)
	f.Fuzz(func(t *testing.T, text []byte, which uint16, number float64) {
		if numbers := jsonNumber.FindAllIndex(text, -1); int(which) < len(numbers) {
			at := numbers[which]
			text = slices.Concat(text[:at[0]+1], strconv.AppendFloat(nil, number, 'f', -1, 64), text[at[1]:])
		}
		shard := new(S)
		if json.Unmarshal(text, shard) == nil {
			result, err := merge(shard)
			requireSound(t, result, err)
		}
	})
}

// The shards are small, so that more of them are tried.
var (
	whole       = mc.Part{Count: 1}
	smallConfig = mc.Config{Paths: 64, Batches: 2}
)

func smallJob() xva.Job {
	job := equityJob()
	job.Dates, job.PFE = mc.Grid(1, 1), []float64{0.5}
	return job
}

func FuzzEngineShard(f *testing.F) {
	x := mc.Experiment{Process: black, Grid: grid, Payoff: european}
	fuzzShard(f, testkit.Must(mc.RunShard(context.Background(), x, smallConfig, whole)), mc.Merge)
}

func FuzzJobShard(f *testing.F) {
	fuzzShard(f, testkit.Must(xva.ComputeShard(context.Background(), smallJob(), smallConfig, whole)), xva.Merge)
}

func FuzzRiskShard(f *testing.F) {
	job := smallJob()
	job.PFE = nil
	fuzzShard(f, testkit.Must(xva.ComputeRiskShard(context.Background(), job, smallConfig, xva.RiskSettings{}, whole)), xva.MergeRisk)
}
