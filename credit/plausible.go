package credit

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/market"
)

// warnings flags numbers that are implausible as they were read.
func (r *cdsReader) warnings(quotes []CDS) (warnings []market.Warning) {
	warn := func(cause, remedy string) {
		warnings = append(warnings, market.Warning{Kind: market.DoubtfulUnit, Cause: cause, Remedy: remedy})
	}
	// A name that still trades in spreads, and not upfront, seldom passes the first at any tenor or the second at all.
	const highSpread, highCurve = 0.3, 0.2
	spreads := r.bareSpreads
	if len(spreads) > 0 && (slices.Max(spreads) > highSpread || slices.Min(spreads) >= highCurve) {
		highest := slices.Max(spreads)
		warn(fmt.Sprintf("a spread of %v has no unit, and was read as %.0f bp", highest, 1e4*highest),
			fmt.Sprintf("write %v%% or %.4g%%", highest, 100*highest))
	}
	const longestTraded = 30 // years
	if len(r.bareTenors) > 0 && slices.Max(r.bareTenors) > longestTraded {
		longest := slices.Max(r.bareTenors)
		warn(fmt.Sprintf("a tenor of %v has no unit, and was read as years", longest),
			fmt.Sprintf("write %vM or %[1]vY", longest))
	}
	// A bare upfront over this may have been meant in points.
	const highUpfront = 0.15
	if len(r.bareUpfronts) > 0 && slices.Max(r.bareUpfronts) > highUpfront {
		highest := slices.Max(r.bareUpfronts)
		warn(fmt.Sprintf("an upfront of %v has no unit, and was read as %.0f points", highest, 100*highest),
			fmt.Sprintf("write %v%% or %.4g%%", highest, 100*highest))
	}
	// A recovery under this may be a decimal that was given a per cent sign.
	const lowRecovery = 0.01
	recovery := r.firstWithRecovery.Recovery
	if recovery > 0 && recovery < lowRecovery {
		warn(fmt.Sprintf("the recovery was read as %.3g%%", 100*recovery), "check its unit")
	}
	cause := oddCurve(quotes)
	if cause != "" {
		warn(cause, "check the spreads and their unit")
	}
	if r.hasFlatSpreads {
		const cause = "quoted spreads assume a flat curve, but were read as par spreads, which differ by a few per cent"
		const remedy = "give par spreads or upfronts"
		warnings = append(warnings, market.Warning{Kind: market.DoubtfulQuotes, Cause: cause, Remedy: remedy})
	}
	return warnings
}

// oddCurve says what is implausible in the quotes that are spreads, or returns "".
func oddCurve(quotes []CDS) string {
	// No name trades under this at all tenors.
	const lowCurve = 0.0004
	// None leaps by this factor, from one tenor to the next, to a distressed spread.
	const leap, distressed = 5, 0.1
	quotes = slices.DeleteFunc(slices.Clone(quotes), func(q CDS) bool { return q.Spread == 0 })
	slices.SortFunc(quotes, func(a, b CDS) int { return cmp.Compare(a.Tenor, b.Tenor) })
	var highest float64
	for i, q := range quotes {
		if i > 0 && q.Spread > max(leap*quotes[i-1].Spread, distressed) {
			return fmt.Sprintf("the spread leaps from %.0f bp to %.0f bp on line %d",
				1e4*quotes[i-1].Spread, 1e4*q.Spread, q.Line)
		}
		highest = max(highest, q.Spread)
	}
	if highest > 0 && highest < lowCurve {
		return fmt.Sprintf("the highest spread was read as %.3g bp", 1e4*highest)
	}
	return ""
}
