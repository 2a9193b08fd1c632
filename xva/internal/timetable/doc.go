// Package timetable chooses the dates on which to integrate exposure over the time of default.
//
// Expected exposure is smooth but for a root at time 0, and a jump or a kink wherever a flow
// enters or leaves a margin period. So time is cut at those breaks, and then into strata, each
// with one date near its middle. If the breaks are too many, only the largest are cuts. Each date
// then moves within its stratum, to where the known flows that remain are at their average.
package timetable
