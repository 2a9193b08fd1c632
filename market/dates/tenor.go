package dates

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/riskmc/riskmc/internal/check"
)

// Tenor is a length of time on the calendar. A year is 12 months.
type Tenor struct{ Months, Days int }

// String returns the tenor as ParseTenor reads it, such as 1Y6M.
func (t Tenor) String() string {
	var text string
	for _, part := range []struct {
		count int
		unit  string
	}{{t.Months / 12, "Y"}, {t.Months % 12, "M"}, {t.Days, "D"}} {
		if part.count != 0 {
			text += fmt.Sprint(part.count, part.unit)
		}
	}
	return cmp.Or(text, "0D")
}

var tenorText = regexp.MustCompile(`^(?:(\d{1,3})Y)?(?:(\d{1,4})M)?(?:(\d{1,4})W)?(?:(\d{1,5})D)?$`)

// ParseTenor reads one such as 6M, 1Y, 2W or 1Y6M.
func ParseTenor(text string) (Tenor, error) {
	parts := tenorText.FindStringSubmatch(strings.ToUpper(text))
	if parts == nil || text == "" {
		return Tenor{}, check.Invalid("dates: the tenor", fmt.Sprintf("%.40q", text), "like 6M, 1Y, 2W or 1Y6M")
	}
	count := func(i int) int {
		n, _ := strconv.Atoi(parts[i]) // one that is left out is 0
		return n
	}
	return Tenor{Months: 12*count(1) + count(2), Days: 7*count(3) + count(4)}, nil
}

// Add returns the date some number of tenors later. A day that the month lacks becomes its last.
func (t Tenor) Add(date time.Time, times int) time.Time {
	year, month, dayOfMonth := date.Date()
	// Day 0 of a month is the last of the one before.
	last := time.Date(year, month+time.Month(times*t.Months)+1, 0, 0, 0, 0, 0, time.UTC)
	return last.AddDate(0, 0, min(dayOfMonth-last.Day(), 0)+times*t.Days)
}

func endOfMonth(date time.Time) time.Time {
	return time.Date(date.Year(), date.Month()+1, 0, 0, 0, 0, 0, time.UTC)
}
