// Command beam runs the shards of a CVA as an Apache Beam pipeline, and writes
// the merged result as JSON. It takes Beam's own flags too, such as -runner; with
// none it uses the local runner.
//
//	go run . -shards 8 -paths 1000000 -output result.json
package main

import (
	"context"
	"encoding/json"
	"flag"
	"log"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/local"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/textio"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/x/beamx"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

// newJob builds a synthetic job. A job holds code as well as data, so each worker
// builds its own; Merge refuses their shards if they differ.
func newJob() xva.Job {
	return xva.Job{
		Assets:   []xva.Asset{{Forward: market.FlatForward{Spot: 100, Rate: 0.03}, Process: heston.Model{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.6, Rho: -0.7}}},
		Discount: market.FlatRate(0.03),
		Trades: []xva.Trade{
			trade.Call{Strike: 110, Expiry: 3, Quantity: 1},
			trade.Put{Strike: 90, Expiry: 5, Quantity: -1},
		},
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		PFE:          []float64{0.95},
	}
}

// simulateFn turns the index of a part into its encoded shard.
type simulateFn struct {
	Paths, Shards int
	Seed          uint64
}

func (f *simulateFn) ProcessElement(ctx context.Context, index int) ([]byte, error) {
	shard, err := xva.ComputeShard(ctx, newJob(), mc.Config{Paths: f.Paths, Seed: f.Seed}, mc.Part{Index: index, Count: f.Shards})
	if err != nil {
		return nil, err
	}
	return json.Marshal(shard)
}

func merge(_ int, next func(*[]byte) bool) (string, error) {
	var shards []*xva.Shard
	for text := []byte(nil); next(&text); {
		shard := new(xva.Shard)
		if err := json.Unmarshal(text, shard); err != nil {
			return "", err
		}
		shards = append(shards, shard)
	}
	result, err := xva.Merge(shards...)
	if err != nil {
		return "", err
	}
	text, err := json.Marshal(result)
	return string(text), err
}

func init() {
	register.DoFn2x2[context.Context, int, []byte, error](&simulateFn{})
	register.Function2x2(merge)
	register.Iter1[[]byte]()
}

// cva returns a collection of one element, the result.
func cva(s beam.Scope, run simulateFn) beam.PCollection {
	indexes := make([]int, run.Shards)
	for i := range indexes {
		indexes[i] = i
	}
	shards := beam.ParDo(s, &run, beam.Reshuffle(s, beam.CreateList(s, indexes)))
	return beam.ParDo(s, merge, beam.GroupByKey(s, beam.AddFixedKey(s, shards)))
}

func main() {
	var run simulateFn
	flag.IntVar(&run.Paths, "paths", 1<<20, "number of paths")
	flag.IntVar(&run.Shards, "shards", 8, "number of shards, at most the batches")
	flag.Uint64Var(&run.Seed, "seed", 1, "random seed")
	output := flag.String("output", "result.json", "the `file` to write")
	flag.Parse()
	beam.Init()
	if run.Shards < 1 || run.Shards > 1<<20 {
		log.Fatal("-shards must be from 1 to 1,048,576")
	}
	pipeline, s := beam.NewPipelineWithRoot()
	textio.Write(s, *output, cva(s, run))
	if err := beamx.Run(context.Background(), pipeline); err != nil {
		log.Fatal(err)
	}
}
