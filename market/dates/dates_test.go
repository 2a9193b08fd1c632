package dates_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market/dates"
)

func day(text string) time.Time { return testkit.Must(time.Parse(time.DateOnly, text)) }

func boundaries(periods []dates.Period) string {
	text := []string{periods[0].Start.Format(time.DateOnly)}
	for _, p := range periods {
		text = append(text, p.End.Format(time.DateOnly))
	}
	return strings.Join(text, " ")
}

// The table has QuantLib 1.29's dates and accruals, on a calendar of weekends alone.
func TestSchedulesMatchQuantLib(t *testing.T) {
	dayCounts := map[string]dates.DayCount{
		"Act360": dates.Act360, "Act365": dates.Act365, "Thirty360": dates.Thirty360, "Thirty360E": dates.Thirty360E,
		"ActActISDA": dates.ActActISDA, "ActActICMA": dates.ActActICMA,
	}
	rolls := map[string]dates.Roll{
		"Following": dates.Following, "ModifiedFollowing": dates.ModifiedFollowing, "Preceding": dates.Preceding,
		"ModifiedPreceding": dates.ModifiedPreceding, "Unadjusted": dates.Unadjusted,
	}
	stubs := map[string]dates.Stub{"ShortFirst": dates.ShortFirst, "ShortLast": dates.ShortLast}
	for _, row := range testkit.Reference(t, "schedules.csv") {
		periods := testkit.Must(dates.Schedule{
			Start: day(row["start"]), End: day(row["end"]), Tenor: testkit.Must(dates.ParseTenor(row["tenor"])),
			DayCount: dayCounts[row["day_count"]], Roll: rolls[row["roll"]], Stub: stubs[row["stub"]],
		}.Periods())
		if got := boundaries(periods); got != row["dates"] {
			t.Errorf("%v: got %s", row, got)
			continue
		}
		for i, want := range row.Floats("accruals") {
			testkit.Near(t, fmt.Sprint(row), periods[i].Accrual, want, 1e-9)
		}
	}
}

type christmas struct{}

func (christmas) IsWorkday(date time.Time) bool {
	return date.Month() != time.December || date.Day() != 25
}

type weekdays struct{}

func (weekdays) IsWorkday(date time.Time) bool { return date.Weekday()%time.Saturday != 0 }

func TestStubsAndLags(t *testing.T) {
	base := dates.Schedule{
		Start: day("2025-01-15"), End: day("2026-02-25"), Tenor: dates.Tenor{Months: 6}, DayCount: dates.Act360, Roll: dates.Unadjusted,
	}
	for want, change := range map[string]func(*dates.Schedule){
		"2025-01-15 2025-08-25 2026-02-25":            func(s *dates.Schedule) { s.Stub = dates.LongFirst },
		"2025-01-15 2025-07-15 2026-02-25":            func(s *dates.Schedule) { s.Stub = dates.LongLast },
		"2025-01-15 2025-03-03 2025-09-03 2026-02-25": func(s *dates.Schedule) { s.Stub, s.FirstRegular = dates.ShortLast, day("2025-03-03") },
		"2025-01-15 2025-02-28 2025-08-31 2026-02-28": func(s *dates.Schedule) { s.End, s.EndOfMonth = day("2026-02-28"), true },
		"2025-01-15 2026-02-25":                       func(s *dates.Schedule) { s.Tenor = dates.Tenor{} },
	} {
		s := base
		change(&s)
		if got := boundaries(testkit.Must(s.Periods())); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	base.End, base.PaymentLag, base.Calendar = day("2025-12-24"), 2, dates.Calendars{christmas{}, weekdays{}}
	if last := testkit.Must(base.Periods())[1]; !last.Pay.Equal(day("2025-12-29")) {
		t.Errorf("paid on %v", last.Pay)
	}
}

func TestPeriodsTileTheirSchedule(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		s := dates.Schedule{
			Start: day("2020-01-01").AddDate(0, 0, random.IntN(2000)), Tenor: dates.Tenor{Months: 1 + random.IntN(12)},
			DayCount: dates.Act365, Roll: dates.Roll(random.IntN(5)), Stub: dates.Stub(random.IntN(4)), EndOfMonth: random.IntN(2) == 0,
		}
		s.End = s.Start.AddDate(0, 0, 10+random.IntN(4000))
		at := testkit.Must(s.Roll.Adjust(s.Start, nil))
		for _, p := range testkit.Must(s.Periods()) {
			if !p.Start.Equal(at) || p.Accrual <= 0 || p.Accrual > float64(s.Tenor.Months)/6+0.03 {
				t.Fatalf("%+v has %+v", s, p)
			}
			at = p.End
		}
		if !at.Equal(testkit.Must(s.Roll.Adjust(s.End, nil))) {
			t.Fatalf("%+v ends on %v", s, at)
		}
	}
}

type closed struct{}

func (closed) IsWorkday(time.Time) bool { return false }

func TestBadSchedulesAreNamed(t *testing.T) {
	for cause, change := range map[string]func(*dates.Schedule){
		"DayCount": func(s *dates.Schedule) { s.DayCount = 0 },
		"End":      func(s *dates.Schedule) { s.End = s.Start },
		"Tenor":    func(s *dates.Schedule) { s.Tenor.Months = -1 },
		"alendar":  func(s *dates.Schedule) { s.Calendar = closed{} },
		"periods":  func(s *dates.Schedule) { s.Tenor, s.End = dates.Tenor{Days: 1}, day("2125-01-01") },
	} {
		s := dates.Schedule{Start: day("2025-01-15"), End: day("2030-01-15"), Tenor: dates.Tenor{Months: 6}, DayCount: dates.Act360}
		change(&s)
		_, err := s.Periods()
		testkit.Invalid(t, err, cause)
	}
}
