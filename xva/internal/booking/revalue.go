package booking

import (
	"cmp"
	"context"

	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/option"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Parts is a book taken apart, for its sensitivities.
type Parts struct {
	// Linear is by currency, and nil where there is nothing.
	Linear []*linear.Kept
	// Options are all the other claims, and Tables the number that their lattices fill.
	Options []claim.Claim
	Tables  int

	booker *booker
}

func (p *Parts) keepOption(c claim.Claim) {
	switch c.(type) {
	case claim.Caplet, claim.European, claim.Right:
		p.Options = append(p.Options, c)
	}
}

func (p *Parts) keepLinear(total *portfolio) {
	p.Linear = make([]*linear.Kept, len(total.buckets))
	for currency, b := range total.buckets {
		if b != nil {
			p.Linear[currency] = b.linear.Keep()
		}
	}
}

// Revalue returns the book of the options alone, in a market with other curves. It is ready to be valued on the same
// paths.
func (p *Parts) Revalue(ctx context.Context, m *scenario.Market) (*Book, error) {
	k := newBooker(m, p.booker.Calendar.In(m), p.booker.models, Settings{Workers: p.booker.settings.Workers})
	k.settlements = p.booker.settlements
	k.original = p.booker
	total := k.newPortfolio()
	for _, c := range p.Options {
		if err := k.enterClaim(c, 0, []*portfolio{total}); err != nil {
			return nil, err
		}
	}
	k.total = total.close(&k.netted)
	if err := cmp.Or(k.err, m.Err()); err != nil {
		return nil, err
	}
	unresolved, err := solve(ctx, k.netted, nil, k.settings)
	if err != nil {
		return k.Book, err
	}
	if len(unresolved) > 0 {
		return k.Book, option.ErrUnresolved
	}
	for _, planner := range k.planners {
		if err := planner.Plan(ctx); err != nil {
			return k.Book, err
		}
	}
	return k.Book, nil
}
