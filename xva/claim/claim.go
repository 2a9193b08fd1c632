package claim

import (
	"cmp"
	"fmt"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
)

// A Claim is a value of one of this package's six kinds.
type Claim interface {
	// Validate reports what is wrong with the terms, if anything.
	Validate() error
	isClaim()
}

// Cash pays a known amount.
type Cash struct {
	Time, Amount float64
	Currency     string
	// Settled leaves the payment out of the exposure on its own date, as is usual for a
	// coupon. Otherwise it still counts then.
	Settled bool
}

// Delivery pays Quantity·(S − Strike), where S is the price of an asset in its own currency. If the Asset names a
// currency, S is its price in the job's.
type Delivery struct {
	Asset                  string
	Time, Quantity, Strike float64
}

// European pays Quantity·max(S − Strike, 0) at Expiry, or for a put Quantity·max(Strike − S, 0).
type European struct {
	// Asset may name a currency, for an FX option.
	Asset string
	// Currency is that of S, the strike and the payment. Empty means the asset's own, or for an FX option the job's.
	Currency                 string
	Strike, Expiry, Quantity float64
	Put                      bool
}

// Right lets its holder make at most one of some exercises. With one it is a European
// option, such as a swaption, and with more a Bermudan.
type Right struct {
	// Exercises are in the order of their times.
	Exercises  []Exercise
	Settlement Settlement
	// Short makes the counterparty the holder.
	Short bool
}

// Exercise is what a right's holder may take at one time.
type Exercise struct {
	Time float64
	// Into holds linear claims, as the holder sees them. None is fixed or paid before Time.
	Into []Claim
}

// Settlement says what an exercise hands over.
type Settlement int

const (
	// InCash pays the value of the claims at once, which ends the exposure.
	InCash Settlement = iota
	// Physical delivers the claims themselves, so the exposure goes on.
	Physical
)

func (Cash) isClaim()     {}
func (Coupon) isClaim()   {}
func (Caplet) isClaim()   {}
func (Delivery) isClaim() {}
func (European) isClaim() {}
func (Right) isClaim()    {}

// Validate reports what is wrong with the terms, if anything.
func (c Cash) Validate() error {
	if isTime(c.Time) && check.IsFinite(c.Amount) { // a book has very many, so they take a short cut
		return nil
	}
	return cmp.Or(checkTime("claim: Time", c.Time), check.Finite("claim: Amount", c.Amount))
}

// Validate reports what is wrong with the terms, if anything.
func (d Delivery) Validate() error {
	return cmp.Or(
		checkTime("claim: Time", d.Time),
		check.Finite("claim: Quantity", d.Quantity),
		check.Finite("claim: Strike", d.Strike),
	)
}

// Validate reports what is wrong with the terms, if anything.
func (e European) Validate() error {
	return cmp.Or(
		check.Positive("claim: Strike", e.Strike),
		checkTime("claim: Expiry", e.Expiry),
		check.Finite("claim: Quantity", e.Quantity),
	)
}

// Validate reports what is wrong with the terms, if anything.
func (r Right) Validate() error {
	times := make([]float64, len(r.Exercises))
	for i, exercise := range r.Exercises {
		times[i] = exercise.Time
	}
	err := cmp.Or(
		check.Within("claim: Settlement", r.Settlement, InCash, Physical),
		check.Within("claim: the number of Exercises", len(times), 1, mc.MaxDates),
		check.Increasing("claim: the time of Exercises", times, checkTime),
	)
	if err != nil {
		return err
	}
	for i, exercise := range r.Exercises {
		for j, into := range exercise.Into {
			if err := exercise.validate(into); err != nil {
				return fmt.Errorf("claim: Exercises[%d].Into[%d]: %w", i, j, err)
			}
		}
	}
	return nil
}

// validate checks a claim that the exercise hands over.
func (e Exercise) validate(into Claim) error {
	var first float64 // the time at which it is fixed or paid
	switch c := into.(type) {
	case Cash:
		first = c.Time
	case Coupon:
		first = c.FixedAt()
	case Delivery:
		first = c.Time
	default:
		return check.Invalid("claim: the claim", fmt.Sprintf("a %T", into), "a Cash, a Coupon or a Delivery")
	}
	if first < e.Time-rounding {
		return check.Invalid("claim: its first time", first, fmt.Sprint("no earlier than the exercise, at ", e.Time))
	}
	return into.Validate()
}

// rounding is the slack in the order of times, in years.
const rounding = 1e-9

func checkTime(field string, t float64) error { return check.Within(field, t, 0, mc.MaxTime) }

func isTime(t float64) bool { return t >= 0 && t <= mc.MaxTime }
