package xva_test

import (
	"encoding/json"
	"maps"
	"math"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

// shard computes a part, and passes it through its encoding.
func shard(t testing.TB, job xva.Job, config mc.Config, index, count int) *xva.Shard {
	text := testkit.Must(json.Marshal(testkit.Must(xva.ComputeShard(t.Context(), job, config, mc.Part{Index: index, Count: count}))))
	decoded := new(xva.Shard)
	if err := json.Unmarshal(text, decoded); err != nil {
		t.Fatal(err)
	}
	return decoded
}

func TestShardsGiveTheSameBits(t *testing.T) {
	job, config := newJob(skewed, mixedBook...), mc.Config{Paths: 9001, Batches: 23, Seed: 4, Sampling: mc.Antithetic}
	job.PFE, job.Allocate, job.WrongWay, job.Regression.Paths = []float64{0.95}, true, &xva.WrongWay{Strength: 0.3}, 2000
	want := testkit.Must(xva.Compute(t.Context(), job, config))
	for _, count := range []int{1, 3, 7} {
		var shards []*xva.Shard
		for index := range count {
			config.Workers = 1 + index
			shards = slices.Insert(shards, index/2, shard(t, job, config, index, count))
		}
		if got := testkit.Must(xva.Merge(shards...)); !reflect.DeepEqual(got, want) {
			t.Errorf("%d shards give %v, not %v", count, got.CVA, want.CVA)
		}
	}
}

func TestMergeRefusesWrongShards(t *testing.T) {
	job, config := newJob(black, forward, trade.Put{Strike: 1e-9, Expiry: 1, Quantity: 1}), mc.Config{Paths: 1024}
	first, second := shard(t, job, config, 0, 2), shard(t, job, config, 1, 2)
	hidden, riskier := job, job
	hidden.Trades, riskier.Counterparty.Recovery = []xva.Trade{forward, trade.Put{Strike: 2e-9, Expiry: 1, Quantity: 1}}, 0.3
	for _, c := range []struct {
		cause  string
		shards []*xva.Shard
	}{
		{"duplicate", []*xva.Shard{first, second, first}},
		{"part 0 of 2", []*xva.Shard{second}},
		{"another job", []*xva.Shard{first, shard(t, hidden, config, 1, 2)}},
		{"another run", []*xva.Shard{first, shard(t, riskier, config, 1, 2)}},
		{"another run", []*xva.Shard{first, shard(t, job, mc.Config{Paths: 1024, Seed: 1}, 1, 2)}},
		{"another run", []*xva.Shard{first, shard(t, job, config, 1, 3)}},
		{"shards[1]", []*xva.Shard{first, {}}},
		{"a shard", nil},
	} {
		_, err := xva.Merge(c.shards...)
		testkit.Invalid(t, err, c.cause)
	}
}

// storedShard is in version 1 of the format, which must always open. Never regenerate it.
const storedShard = "../testdata/shard-v1.json"

func TestStoredShardStillOpens(t *testing.T) {
	text, s := testkit.Must(os.ReadFile(storedShard)), new(xva.Shard)
	if err := json.Unmarshal(text, s); err != nil {
		t.Fatal(err)
	}
	r := testkit.Must(xva.Merge(s))
	got := []float64{r.CVA.Value, r.CVA.StdErr, r.Profile[1].PFE[0].Value, r.Allocation[0].Value}
	if !slices.Equal(got, []float64{1.3992160258997781, 0.030348403472890795, 119.54737824010813, 1.3992160258997781}) {
		t.Errorf("got %#v", got)
	}
	testkit.Invalid(t, json.Unmarshal([]byte(strings.Replace(string(text), `"version":1`, `"version":99`, 1)), s), "version")
}

func FuzzShard(f *testing.F) {
	f.Add(testkit.Must(os.ReadFile(storedShard2)))
	f.Add(testkit.Must(os.ReadFile(storedShard)))
	f.Fuzz(func(t *testing.T, text []byte) {
		s := new(xva.Shard)
		if json.Unmarshal(text, s) != nil {
			return
		}
		if r, err := xva.Merge(s); err == nil && math.IsNaN(r.CVA.Value+r.CVA.StdErr) {
			t.Errorf("got %v", r.CVA)
		}
	})
}

// storedShard2 is in version 2. Never regenerate it either.
const storedShard2 = "../testdata/shard-v2.json"

// cached has a term that only it can see, and a cache that fills as it runs.
type cached struct {
	strike float64
	mu     sync.Mutex
	seen   map[float64]bool
}

func (c *cached) Flows(m *xva.Market) ([]xva.Flow, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.seen[c.strike] = true
	return digital{strike: c.strike, expiry: 1}.Flows(m)
}

func TestShardsKnowUnexportedFields(t *testing.T) {
	config := mc.Config{Paths: 1024}
	job := newJob(hidden{black}, &cached{strike: 410, seen: map[float64]bool{}})
	other := newJob(hidden{black}, &cached{strike: 460, seen: map[float64]bool{}})
	job.Regression.Paths, other.Regression.Paths = 512, 512
	first := shard(t, job, config, 0, 2)
	testkit.Must(xva.Merge(first, shard(t, job, config, 1, 2)))
	_, err := xva.Merge(first, shard(t, other, config, 1, 2))
	testkit.Invalid(t, err, "another job")
}

func TestMergeNamesAnotherBuild(t *testing.T) {
	job, config := newJob(black, forward), mc.Config{Paths: 1024}
	text := string(testkit.Must(json.Marshal(shard(t, job, config, 1, 2))))
	edited := func(old, new string) *xva.Shard {
		s := &xva.Shard{}
		if err := json.Unmarshal([]byte(strings.NewReplacer(`"build":"go`, `"build":"other go`, old, new).Replace(text)), s); err != nil {
			t.Fatal(err)
		}
		return s
	}
	first := shard(t, job, config, 0, 2)
	testkit.Must(xva.Merge(first, edited("no such text", ""))) // the same bits
	_, err := xva.Merge(first, edited(`"run":"`, `"run":"0`))
	testkit.Invalid(t, err, "another build (other "+runtime.Version())
}

func TestStoredShardOfVersion2StillOpens(t *testing.T) {
	s := new(xva.Shard)
	if err := json.Unmarshal(testkit.Must(os.ReadFile(storedShard2)), s); err != nil {
		t.Fatal(err)
	}
	r := testkit.Must(xva.Merge(s))
	got := []float64{r.CVA.Value, r.CVA.StdErr, r.Profile[1].UndiscountedPFE[0].Value, r.EffectiveEPE.Value, r.Warnings[0].Size}
	stored := []float64{0.011604640638806826, 0.0002462994134682747, 0.9179508166478685, 0.4264709546464054, -0.296120398225519}
	if !slices.Equal(got, stored) || r.Flags != xva.CoarseDates|xva.DatesEndEarly {
		t.Errorf("got %#v and %q", got, r.Flags)
	}
}

// storedRiskShard is in version 1 of its own format. Never regenerate it.
const storedRiskShard = "../testdata/risk-shard-v1.json"

func TestStoredRiskShardStillOpens(t *testing.T) {
	s := new(xva.RiskShard)
	if err := json.Unmarshal(testkit.Must(os.ReadFile(storedRiskShard)), s); err != nil {
		t.Fatal(err)
	}
	risk := testkit.Must(xva.MergeRisk(s))
	got := map[string]float64{"CVA": risk.Result.CVA.Value}
	for _, row := range risk.Sensitivities {
		got[row.Input.String()+", "+string(row.Method)] = row.CVA.Value
	}
	stored := map[string]float64{
		"CVA":                      0.07628192264194933,
		"discount, adjoint":        -0.07628192264194933,
		"forward, adjoint":         0.6193642460036629,
		"spot, adjoint":            0.0061936424600366295,
		"counterparty, adjoint":    3.7733046040133953,
		"price model Vol, adjoint": 0.3781661797318916,
		"quote recovery, bumped":   -0.12713653773618172,
	}
	if !maps.Equal(got, stored) {
		t.Errorf("got %#v", got)
	}
}
