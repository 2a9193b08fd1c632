package xva

import (
	"fmt"
	"slices"
	"strings"

	"github.com/riskmc/riskmc/internal/check"
)

// A Warning says that a figure may be further from the truth than its standard error allows.
// An ordinary job has none.
type Warning struct {
	Kind WarningKind
	// Set is the name of the netting set.
	Set   string `json:",omitempty"`
	Cause string
	// Size is the error as a share of the figure that the cause names, or 0 if it is not known.
	Size   float64
	Remedy string
}

// String returns the cause and the remedy as one line.
func (w Warning) String() string {
	if w.Set != "" {
		return fmt.Sprintf("%q: %s; %s", w.Set, w.Cause, w.Remedy)
	}
	return w.Cause + "; " + w.Remedy
}

// WarningKind is one kind of warning. The kinds are bits, so a sum of them is a set.
type WarningKind uint

const (
	// DatesEndEarly means that the job's Dates end before a trade does, so later defaults are left out.
	DatesEndEarly WarningKind = 1 << iota
	// CoarseDates means that a sum over the job's Dates is over 2% from its integral over the time of default.
	CoarseDates
	// NotMartingale means that a margin period, an early exercise or the netting of forwards with regressed
	// options depends on how an asset moves between dates, and that its process is not a martingale.
	NotMartingale
	// PoorFit means that a regression is not good enough for the CVA or a PFE.
	PoorFit
	// LevelDrifts means that a process's level does not have mean 1.
	LevelDrifts
	// WrongFormula means that a trade's Value does not match its Flows, or a process's OptionValue its paths.
	WrongFormula
	// RecoveryMismatch means that a credit curve was bootstrapped with another recovery than its name has.
	RecoveryMismatch
	// HeavyTails means that the mean of an asset or a bond comes from paths too rare for the run to see, so a figure
	// that grows with its price may be low, and so may the standard error.
	HeavyTails
	// SmallBatches means that an asset is deformed to a law that is not its own, which blurs its correlations, or how
	// its dates depend on each other where wrong-way risk or a minimum transfer needs that.
	SmallBatches
)

// kindNames are in the order of the bits. JSON holds them, so they never change.
var kindNames = []string{
	"dates_end_early", "coarse_dates", "not_martingale", "poor_fit", "drift", "wrong_formula", "recovery_mismatch",
	"heavy_tails", "small_batches",
}

// Has reports whether a set of kinds holds any of some others.
func (k WarningKind) Has(kinds WarningKind) bool { return k&kinds != 0 }

// String returns the names of the kinds, with commas between them.
func (k WarningKind) String() string {
	var names []string
	for bit, name := range kindNames {
		if k&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, ",")
}

// MarshalText returns String.
func (k WarningKind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText undoes MarshalText.
func (k *WarningKind) UnmarshalText(text []byte) error {
	var kinds WarningKind
	for name := range strings.FieldsFuncSeq(string(text), func(r rune) bool { return r == ',' }) {
		bit := slices.Index(kindNames, name)
		if bit < 0 {
			allowed := "one of " + strings.Join(kindNames, ", ")
			return check.Invalid("xva: a kind of warning", fmt.Sprintf("%q", name), allowed)
		}
		kinds |= 1 << bit
	}
	*k = kinds
	return nil
}

func kindsOf(warnings []Warning) (kinds WarningKind) {
	for _, w := range warnings {
		kinds |= w.Kind
	}
	return kinds
}

// percent formats a share with its sign.
func percent(share float64) string { return fmt.Sprintf("%+.1f%%", 100*share) }
