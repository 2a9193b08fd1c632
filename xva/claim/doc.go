// Package claim describes what a trade pays, as data.
//
// Package xva nets the claims of a netting set by risk factor before it draws a path, so
// a path costs the same however many there are. A list of claims is an xva.Claims, which
// is a trade.
//
// [Cash], [Coupon] and [Delivery] are linear: their values follow from bond and forward
// prices. [European] and [Right] are options. Times are in years from today, and a
// positive amount is one that we receive.
package claim
