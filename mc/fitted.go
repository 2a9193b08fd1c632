package mc

import (
	"context"
	"math"
)

// A FittedPayoff rests on a fit that has noise of its own, such as a regression or an exercise
// policy. It holds several independent fits, and evaluates a block with fit number
// Paths.Batch() mod Fits(). Standard errors then include the noise of the fit.
type FittedPayoff interface {
	Payoff
	// Fits returns the number of fits, from 1 to 64.
	Fits() int
}

const maxFits = 64

// widthByFit returns the length of a summary of some means, once byFit has widened it.
func widthByFit(means, fits int) int {
	if fits == 1 {
		return means
	}
	return means + fits*(means+1)
}

// byFit appends to each batch's means a section for each fit: in its own, 1 and the means again,
// and zeros in the others. Averaged, a section gives its fit's share of the paths, and its sums.
func (summarize summarizer) byFit(fits int) summarizer {
	if fits == 1 {
		return summarize
	}
	return func(ctx context.Context, batch int) (*span, error) {
		s, err := summarize(ctx, batch)
		if err != nil {
			return nil, err
		}
		means := s.Mean
		s.Mean = make([]float64, widthByFit(len(means), fits))
		section := s.Mean[len(means)+batch%fits*(len(means)+1):]
		section[0] = 1
		copy(section[1:], means)
		copy(s.Mean, means)
		return s, nil
	}
}

// withFitNoise undoes byFit. The scatter of the batches sees only the noise of the paths, well.
// That of the fits' means sees all the noise, roughly. Any excess of the second is the fits' own.
func withFitNoise(widened []Estimate, fits int) []Estimate {
	if fits == 1 {
		return widened
	}
	n := (len(widened) - fits) / (fits + 1)
	estimates := widened[:n:n]
	for j := range estimates {
		e := &estimates[j]
		// The variance of the estimate, from the scatter of the fits' means.
		var variance float64
		for fit := range fits {
			section := widened[n+fit*(n+1):]
			share := section[0].Value
			deviation := section[1+j].Value/share - e.Value
			variance += share * deviation * deviation / float64(fits-1)
		}
		const rounding = 1e-14
		excess := variance - e.StdErr*e.StdErr
		if !(excess > 0 && math.Sqrt(excess) > rounding*math.Abs(e.Value)) {
			continue
		}
		// The excess is known to fits − 1 degrees of freedom, which Satterthwaite's rule dilutes.
		share := excess / variance
		e.StdErr = math.Sqrt(variance)
		e.Batches = 1 + int(min(float64(fits-1)/(share*share), float64(e.Batches-1)))
	}
	return estimates
}
