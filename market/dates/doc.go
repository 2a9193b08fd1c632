// Package dates turns the terms of a contract into dates and accruals: day counts, roll conventions and schedules.
//
// It has no holidays. A [Calendar] is one method, which the business calendars of github.com/rickar/cal/v2 have.
// Only the calendar day of a time.Time counts, in its own location, and the dates that come back are midnights in UTC.
//
// The conventions are those of the 2006 ISDA Definitions, sections 4.12 and 4.16.
package dates
