// Package credit holds survival curves, and bootstraps them from CDS quotes: par
// spreads, or upfronts with a coupon.
//
// [BootstrapStandard] takes the contracts that are traded, with their dates and day
// count. [Bootstrap] and [Name.ParSpread] take an ideal one, whose quarters are counted
// back from its maturity in year fractions. Both pay the accrued premium on default.
// [ReadCDSFile] reads the quotes.
package credit
