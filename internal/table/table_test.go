package table

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/testkit"
)

type sample struct{ expiry, strike, spread float64 }

func read(text string) ([]sample, error) {
	columns := []Column{Expiry, Strike, Spread}
	t, err := Read(strings.NewReader(text), Format{Columns: columns, Layouts: []Layout{Plain}, Missing: Needs(columns...)})
	if err != nil {
		return nil, err
	}
	today := time.Date(2011, 1, 24, 23, 0, 0, 0, time.FixedZone("", -5*3600))
	return Parse(t, func(r *Row) sample { return sample{r.Expiry("expiry", today), r.Number("strike"), r.Rate("spread", 1)} })
}

const clean = "expiry,strike,spread\n2011-01-28,1075.5,0.1214\n2011-03-04,-2000,0.012\n0.5,1.125,0.25\n"

func inUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

var spellings = map[string]string{
	"clean":           clean,
	"byte-order mark": "\ufeff" + clean,
	"UTF-16":          inUTF16("\ufeff"+strings.ReplaceAll(clean, ",", "\t"), binary.LittleEndian),
	"bare UTF-16":     inUTF16(clean, binary.BigEndian),
	"old line ends":   strings.ReplaceAll(clean, "\n", "\r"),
	"title":           "Soci\xe9t\xe9 \"X\", strike list\n\n" + strings.ReplaceAll(clean, "\n", "\r\n,,\r\n# note\n"),
	"continental":     "sep=;\nMaturity;STRIKE;Spread\n28.01.2011;1.075,50;12,14 %\n04.03.2011;-2.000;120bp\n6M;1,125;25%\n",
	"American":        "Spread (bp),note,Strike,Expiry\n1214,x,\"$1,075.50\",1/28/11\n120,,\"(2,000)\",3/4/2011 12:00 AM\n2500,,1.125,.5\n",
	"month names":     "expiry | strike | spread\n28-JAN-11 | 1 075.5 | 1.214e-1\nMarch 4, 2011 | \u22122000 | 1.2%\n0.5y | 1.125 | 0.25\n",
}

func TestSpellingsAgree(t *testing.T) {
	want := []sample{{4.0 / 365, 1075.5, 0.1214}, {39.0 / 365, -2000, 0.012}, {0.5, 1.125, 0.25}}
	for name, text := range spellings {
		if got, err := read(text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestFaultsNameLineAndCause(t *testing.T) {
	const head = "title\nexpiry,strike,spread\n\n"
	for _, c := range []struct {
		text  string
		line  int
		cause string
	}{
		{"", 0, "empty"},
		{"PK\x03\x04\x00\x00", 0, "not a text file"},
		{"expiry,strike\n1,2", 1, "spread missing"},
		{"expiry,strike,spread,Strike\n1,2,0,3", 2, "two columns"},
		{head, 2, "no rows"},
		{head + "03/04/2011,1,0", 4, "day or the month"},
		{head + "13/04/2011,1,0\n04/13/2011,1,0", 4, "day or the month"},
		{head + "2011-02-30,1,0", 4, "a date that exists"},
		{head + "40571,1,0", 4, "day number"},
		{head + "1,1,120", 4, "120bp"},
		{head + "1,NaN,0", 4, "finite number"},
		{head + "1,1e999,0", 4, "finite number"},
		{head + "1,,0", 4, "strike"},
		{head + "1,100,5,0.01", 4, "4 cells"},
		{head + "1,\"1,075\",0", 4, "thousands"},
		{head + "1,1,0\n1,\"2,0\n1,1,0", 5, "quote"},
	} {
		_, err := read(c.text)
		testkit.Invalid(t, err, c.cause)
		if at := new(check.LineError); !errors.As(err, &at) || at.Line != c.line {
			t.Errorf("%q: got %v, want line %d", c.text, err, c.line)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range spellings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		rows, err := read(text)
		if err != nil {
			testkit.Invalid(t, err, "")
		}
		for _, row := range rows {
			if math.IsNaN(0*row.expiry + 0*row.strike + 0*row.spread) {
				t.Errorf("read %v", row)
			}
		}
	})
}
