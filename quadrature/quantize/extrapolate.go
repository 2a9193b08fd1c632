package quantize

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/check"
)

// Romberg extrapolates the values from quantizers of two sizes, taking the error
// to be proportional to 1/log N. The sizes should be far apart.
func Romberg(small, large int, smallValue, largeValue float64) (float64, error) {
	w, err := rombergWeight(small, large)
	return w*largeValue + (1-w)*smallValue, err
}

// rombergWeight returns the weight on the larger quantizer's value.
func rombergWeight(small, large int) (float64, error) {
	err := cmp.Or(
		check.Within("quantize: the small size", small, 2, MaxPaths),
		check.Within("quantize: the large size", large, small+1, MaxPaths),
	)
	if err != nil {
		return 0, err
	}
	return math.Log(float64(large)) / math.Log(float64(large)/float64(small)), nil
}

// KLinear blends two prices of a call: the direct one, and the one by parity from
// the put. It trusts whichever is further out of the money: all parity at the
// lowest strike of a panel, and all direct at the highest.
func KLinear(direct, byParity, strike, lowest, highest float64) (float64, error) {
	err := cmp.Or(
		check.Positive("quantize: highest − lowest", highest-lowest),
		check.Within("quantize: strike", strike, lowest, highest),
	)
	if err != nil {
		return 0, err
	}
	return byParity + (direct-byParity)*(strike-lowest)/(highest-lowest), nil
}

// SKLinear is KLinear without a panel: the weights are the strike and the spot.
func SKLinear(direct, byParity, strike, spot float64) (float64, error) {
	if err := check.Positive("quantize: spot", spot); err != nil {
		return 0, err
	}
	return KLinear(direct, byParity, strike, 0, strike+spot)
}
