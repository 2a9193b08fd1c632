// Package collateral turns a netting set's values into exposures, under an agreement.
//
// An [Account] goes through the exposure dates of a ledger in order. On each it makes the
// margin call, and returns what a default would leave unsecured.
package collateral
