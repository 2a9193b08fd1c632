// Package timetable chooses the dates on which to integrate exposure over the time of default.
//
// Expected exposure is smooth but for a root at time 0, and a jump or a kink wherever a flow
// enters or leaves a margin period. So time is cut at those breaks, and then into strata, each
// with one date near its middle. If the breaks are too many, only the largest are cuts. A guess of
// the exposure, which needs no model, then shows whether the strata are enough, and where in each its
// date should be.
package timetable
