package riskmc_test

import (
	"errors"
	"fmt"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/market"
)

func ExampleFieldError() {
	_, err := market.Option{Strike: -1, Expiry: 1}.Black(100, 0.2)
	var field *riskmc.FieldError
	fmt.Println(errors.Is(err, riskmc.ErrInvalid), errors.As(err, &field), field.Field)
	fmt.Println(err)
	// Output:
	// true true market: Strike
	// market: Strike is -1; it must be zero or more, and finite
}
