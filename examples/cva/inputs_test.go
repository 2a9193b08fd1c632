package main

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
)

// runCase runs the clean job of testdata/inputs, with some flags changed.
func runCase(t *testing.T, changes string) (r report, err error) {
	const clean = "-json -date 2030-01-02 -quotes quotes_clean.csv -trades call.csv -cds cds_clean.csv -model black -paths 20000 "
	var out strings.Builder
	if err := run(t.Context(), strings.Fields(clean+changes), &out); err != nil {
		return r, err
	}
	return r, json.Unmarshal([]byte(out.String()), &r)
}

// A case passes by any outcome that it accepts: the same figures as its twin, or a refusal or a warning that names the cause.
func TestAwkwardFilesAreRightFlaggedOrRefused(t *testing.T) {
	t.Chdir("testdata/inputs")
	reader := csv.NewReader(strings.NewReader(string(testkit.Must(os.ReadFile("cases.tsv")))))
	reader.Comma, reader.FieldsPerRecord = '\t', -1
	fileNames := regexp.MustCompile(`\S+\.csv`)
	for _, row := range testkit.Must(reader.ReadAll())[1:] {
		row = append(row, "")
		name, flags, twinFlags, accepted, cause := row[0], row[1], row[2], strings.Fields(row[3]), regexp.MustCompile("(?i)"+row[4])
		t.Run(name, func(t *testing.T) {
			names := func(text string) bool { return cause.MatchString(fileNames.ReplaceAllString(text, "")) }
			got, err := runCase(t, flags)
			switch {
			case err != nil && slices.Contains(accepted, "refused") && names(err.Error()):
			case err != nil:
				t.Error(err)
			case flags == "" && len(got.Warnings) > 0:
				t.Errorf("the clean job warns: %q", got.Warnings)
			case slices.Contains(accepted, "warned") && slices.ContainsFunc(got.Warnings, names):
			case slices.Contains(accepted, "same"):
				want := testkit.Must(runCase(t, twinFlags))
				testkit.Relative(t, "value", got.Value, want.Value, 0.02)
				testkit.Near(t, "CVA", got.CVA, want.CVA, 0.02*want.CVA+4*math.Hypot(got.CVAStdErr, want.CVAStdErr))
			default:
				t.Errorf("it runs with no word of the cause: %q", got.Warnings)
			}
		})
	}
}

func TestFilesAreHeldAgainstEachOther(t *testing.T) {
	t.Chdir("testdata/inputs")
	book := func(column, value string) string {
		return "-trades " + tempFile(t, "type,strike,expiry,quantity,"+column+"\ncall,100,0.5,1,"+value)
	}
	for want, flags := range map[string]string{
		"the strike is 100000":   "-trades " + tempFile(t, "type,strike,expiry,quantity\nforward,100000,0.5,1"),
		"reference name is":      book("counterparty", "Alpha") + " -cds " + tempFile(t, "name,tenor,spread\nBeta,5,0.01"),
		"not the valuation date": book("as of", "2030-01-01"),
		"parity implies":         "-rate 0.2",
		"-mpor is":               "-threshold 0 -mpor 0.04",
		"is extrapolated":        "-trades " + tempFile(t, "type,strike,expiry,quantity\ncall,100,9,1"),
	} {
		if r, err := runCase(t, flags); err != nil || !strings.Contains(strings.Join(r.Warnings, ""), want) {
			t.Errorf("got %q, %v; want %q", r.Warnings, err, want)
		}
	}
}
