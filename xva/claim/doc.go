// Package claim describes what a trade pays, as data.
//
// Package xva nets the claims of a netting set by risk factor before it draws a path, so
// a path costs the same however many there are. A list of claims is an xva.Claims, which
// is a trade.
//
// [Cash], [Coupon] and [Delivery] are linear: their values follow from bond and forward
// prices. [Caplet], [European] and [Right] are options. Times are in years from today, and a
// positive amount is one that we receive. Currencies and indexes are named as in the job, and an
// empty currency is the job's own. Package trade makes claims from dates.
package claim
