package xva_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

func Example() {
	job := xva.Job{
		Assets: []xva.Asset{{
			Name:    "SPX",
			Forward: market.FlatForward{Spot: 100, Rate: 0.03},
			Process: heston.Model{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.6, Rho: -0.7},
		}},
		Discount:     market.FlatRate(0.03),
		Trades:       []xva.Trade{trade.Forward{Asset: "SPX", Strike: 100, Expiry: 5, Quantity: 1}},
		Collateral:   xva.Collateral{Theirs: &xva.Terms{Threshold: 10}, MarginPeriod: 10.0 / 365},
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
	}
	result, err := xva.Compute(context.Background(), job, mc.Config{Paths: 1 << 16, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.CVA, result.Warnings) // value ± standard error, and anything that it does not cover
	// Output: 0.37670 ± 0.00072 []
}

// jumpy is a lognormal martingale that may lose 30% at any time.
type jumpy struct{ vol, intensity float64 }

func (j jumpy) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	steps, err := grid.Steps(1.0 / 12) // the longest step, unless the grid says
	advance := func(k int, block *mc.Block) {
		dt, level := steps[k].Length(), block.State[0]
		deviation, chance := j.vol*math.Sqrt(dt), j.intensity*dt
		for i, z := range block.Normals[0] {
			level[i] *= math.Exp(deviation*z-deviation*deviation/2) / (1 - 0.3*chance)
			if block.Stream.Uniform() < chance {
				level[i] *= 0.7
			}
		}
	}
	return mc.Stepper{Steps: steps, Initial: []float64{1}, Factors: 1, Advance: advance}, err
}

// digital pays 1 if an asset ends above a strike.
type digital struct {
	asset          string
	strike, expiry float64
}

func (d digital) Flows(m *xva.Market) ([]xva.Flow, error) {
	spot := m.Spot(d.asset, d.expiry)
	amount := func(dst []float64, s *xva.Scenario) {
		spot(dst, s)
		for i, price := range dst {
			dst[i] = 0
			if price > d.strike {
				dst[i] = 1
			}
		}
	}
	return []xva.Flow{{Time: d.expiry, Amount: amount}}, nil
}

// A process of your own needs one method, and so does a trade.
func ExampleTrade() {
	job := xva.Job{
		Assets:       []xva.Asset{{Name: "X", Forward: market.FlatForward{Spot: 100}, Process: jumpy{vol: 0.2, intensity: 0.5}}},
		Discount:     market.FlatRate(0),
		Trades:       []xva.Trade{digital{asset: "X", strike: 100, expiry: 2}},
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		Dates:        mc.Grid(2, 8),
	}
	result, err := xva.Compute(context.Background(), job, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Value, "with a CVA of", result.CVA)
	// Output: 0.4431 ± 0.0020 with a CVA of 0.010425 ± 0.000046
}

func ExampleMerge() {
	job := xva.Job{
		Assets:       []xva.Asset{{Forward: market.FlatForward{Spot: 100}, Process: sde.Black{Vol: 0.25}}},
		Discount:     market.FlatRate(0),
		Trades:       []xva.Trade{trade.Call{Strike: 100, Expiry: 1, Quantity: 1}},
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		Dates:        mc.Grid(1, 4),
	}
	var shards []*xva.Shard
	for index := range 4 { // each could run elsewhere, and come back as JSON
		shard, err := xva.ComputeShard(context.Background(), job, mc.Config{}, mc.Part{Index: index, Count: 4})
		if err != nil {
			log.Fatal(err)
		}
		shards = append(shards, shard)
	}
	result, err := xva.Merge(shards...)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.CVA)
	// Output: 0.11767 ± 0.00048
}
