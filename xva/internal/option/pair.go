package option

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/internal/gauss"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Pair is the forward price of an underlying in some currency, where that is lognormal.
type Pair struct {
	underlying scenario.Underlying
	currency   int
	ratio      gauss.Ratio
	bonds      []bondSide
}

// bondSide is a currency whose bond for the expiry multiplies the forward price, or with the power −1 divides it.
type bondSide struct {
	part  int
	rates mc.GaussianRate
	power float64
}

// NewPair returns nil unless everything that moves the price is Gaussian, and valid.
func NewPair(w *scenario.World, u scenario.Underlying, currency int) *Pair {
	// The price is a product of powers of these parts. A short rate stands for its bank account.
	own, other := &w.Currencies[u.Currency], &w.Currencies[currency]
	powers := []partPower{{u.Part, 1}, {other.RatesPart, 1}}
	if u.Currency != currency {
		powers = append(powers, partPower{own.FXPart, 1}, partPower{other.FXPart, -1})
	}
	if u.Part == scenario.NoPart {
		powers = append(powers, partPower{own.RatesPart, -1})
	}
	powers = slices.DeleteFunc(powers, func(p partPower) bool { return p.part == scenario.NoPart })

	p := &Pair{underlying: u, currency: currency}
	parts := w.Parts()
	for _, power := range powers {
		isGaussian := p.addDriver(parts[power.part], power)
		if !isGaussian {
			return nil
		}
	}
	p.ratio.Correlation = func(i, j int) float64 { return w.Correlate(powers[i].part, powers[j].part) }
	return p
}

// partPower is a part that multiplies a price, or with the sign −1 divides it.
type partPower struct {
	part int
	sign float64
}

// addDriver adds a part if it is Gaussian and valid, and reports whether it is.
func (p *Pair) addDriver(part scenario.Part, power partPower) bool {
	model, ok := ability.Own[mc.Gaussian](part.Process)
	if !ok {
		return false
	}
	if _, err := model.Discretize(mc.Grid(1, 1)); err != nil { // the simulation will report it
		return false
	}
	driver := gauss.Driver{Sign: power.sign, Vol: model.VolAt, Breaks: model.Breaks()}
	if part.Kind == scenario.ShortRate {
		rates, ok := ability.Own[mc.GaussianRate](part.Process)
		if !ok {
			return false
		}
		driver.Move = func(from, to float64) (decay, duration float64) {
			m := rates.Moments(from, to)
			return m.Decay, m.Duration
		}
		p.bonds = append(p.bonds, bondSide{power.part, rates, -power.sign}) // a bond falls as its rate rises
	}
	p.ratio.Drivers = append(p.ratio.Drivers, driver)
	return true
}

// spot returns the price over its forward on a date, and the same for the currency that it is in. That is nil for the
// base.
func (p *Pair) spot(b *scenario.Block, date *scenario.Slot) (price, unit []float64) {
	fx := func(currency int) []float64 {
		if currency == scenario.Base {
			return nil
		}
		return b.Relative(b.Simulation().Currencies[currency].FXPart, date)
	}
	// price = (the asset, or 1)·(its own currency)/unit
	price = b.Filled(1)
	unit = fx(p.currency)
	if p.underlying.Part != scenario.NoPart {
		vec.Copy(price, b.Relative(p.underlying.Part, date))
	}
	if p.underlying.Currency == p.currency {
		return price, unit
	}
	own := fx(p.underlying.Currency)
	if own != nil {
		vec.Mul(price, price, own)
	}
	if unit != nil {
		vec.Div(price, price, unit)
	}
	return price, unit
}

// bondTerms makes a bond's price over its forward exp(−duration·x − convexity).
type bondTerms struct{ duration, convexity float64 }

// bondsFor returns each side's for an expiry, given each one's moments from today up to time t.
func (p *Pair) bondsFor(t, expiry float64, pasts []mc.RateMoments) []bondTerms {
	terms := make([]bondTerms, len(p.bonds))
	for i, side := range p.bonds {
		duration := side.rates.Moments(t, expiry).Duration
		terms[i] = bondTerms{duration, duration * (duration*pasts[i].Variance/2 + pasts[i].Covariance)}
	}
	return terms
}

// distance returns about how far the logarithms of the forward prices for two expiries are apart.
func distance(first, second []bondTerms, pasts []mc.RateMoments) (sum float64) {
	for i := range first {
		sum += math.Abs(second[i].duration-first[i].duration) * math.Sqrt(pasts[i].Variance)
	}
	return sum
}
