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

	clerk *clerk
}

func (p *Parts) keepOption(c claim.Claim) {
	switch c.(type) {
	case claim.Caplet, claim.European, claim.Right:
		p.Options = append(p.Options, c)
	}
}

func (p *Parts) keepLinear(total *desk) {
	p.Linear = make([]*linear.Kept, len(total.branches))
	for currency, b := range total.branches {
		if b != nil {
			p.Linear[currency] = b.linear.Keep()
		}
	}
}

// Revalue returns the book of the options alone, in a market with other curves. It is ready to be valued on the same paths.
func (p *Parts) Revalue(ctx context.Context, m *scenario.Market) (*Book, error) {
	k := newClerk(m, p.clerk.Calendar.In(m), p.clerk.models, Settings{Workers: p.clerk.settings.Workers})
	k.settlements, k.original = p.clerk.settlements, p.clerk
	total := k.newDesk()
	for _, c := range p.Options {
		if err := k.enterClaim(c, 0, []*desk{total}); err != nil {
			return nil, err
		}
	}
	k.total = total.close(&k.netted)
	if err := cmp.Or(k.err, m.Err()); err != nil {
		return nil, err
	}
	unresolved, err := solve(ctx, k.netted, nil, k.settings)
	if err == nil && len(unresolved) > 0 {
		err = option.ErrUnresolved
	}
	for i := 0; i < len(k.planners) && err == nil; i++ {
		err = k.planners[i].Plan(ctx)
	}
	return k.Book, err
}
