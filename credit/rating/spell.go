package rating

import (
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
)

// spell is a time in one rating, with constant covariates and within one year.
type spell struct {
	rating, year int
	next         int // the rating that ends it, or noChange
	length       float64
	z            []float64 // the covariates, with those of momentum
}

// noChange ends a spell after which the rating is the same, or is not seen.
const noChange = -1

// cutSpells validates some histories, and returns all their spells.
func cutSpells(histories []History, ratings int, momentum float64) (spells []spell, err error) {
	covariates := 0
	if len(histories) > 0 && len(histories[0].Covariates.Values) > 0 {
		covariates = len(histories[0].Covariates.Values[0])
	}
	if err := check.Within("rating: the number of covariates", covariates, 0, MaxCovariates); err != nil {
		return nil, err
	}
	for i, h := range histories {
		if err := h.validate(ratings, covariates); err != nil {
			return nil, fmt.Errorf("rating: histories[%d]: %w", i, err)
		}
		spells = h.appendSpells(spells, ratings, momentum)
	}
	if len(spells) == 0 {
		return nil, check.Missing("rating: time observed in the histories")
	}
	return spells, nil
}

// appendSpells cuts a history at its changes, where a trend ends, and as Covariates.pieces does.
func (h History) appendSpells(spells []spell, ratings int, momentum float64) []spell {
	for k, change := range h.Changes {
		end := Change{Time: h.End, Rating: noChange}
		if k+1 < len(h.Changes) {
			end = h.Changes[k+1]
		} else if change.Rating == ratings-1 {
			break // default
		}
		add := func(from, to float64, now trend) {
			h.Covariates.pieces(from, to, func(from, to float64, z []float64) {
				s := spell{rating: change.Rating, year: int(from), next: noChange, length: to - from, z: z}
				if to == end.Time {
					s.next = end.Rating
				}
				if momentum > 0 {
					s.z = slices.Concat(z, trendCovariates[now])
				}
				spells = append(spells, s)
			})
		}
		// The first rating seen is no change, so it starts no trend.
		calmFrom := change.Time
		if k > 0 {
			calmFrom = min(change.Time+momentum, end.Time)
			add(change.Time, calmFrom, trendOf(h.Changes[k-1].Rating, change.Rating))
		}
		add(calmFrom, end.Time, calm)
	}
	return spells
}
