package main

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/riskmc/riskmc/examples/internal/folder"
	"github.com/riskmc/riskmc/internal/testkit"
)

func TestRiskIsThatOfAnEditedFile(t *testing.T) {
	files := edited(folder.CurvesFile, "", "")
	r := testkit.Must(runJSON(t, append(write(t, files), "-risk")...))
	lines := strings.Split(files[folder.CurvesFile], "\n")
	var checked int
	for i, line := range lines[:len(lines)-1] {
		cells := strings.Split(line, ",")
		for _, row := range r.Risk {
			if row.Date != cells[0] || row.Input != r.Currency || row.Time < 2 || checked == 2 {
				continue
			}
			const step = 1e-7
			factor := testkit.Must(strconv.ParseFloat(cells[1], 64)) * math.Exp(-step*row.Time)
			moved := strings.Replace(lines[i], cells[1], strconv.FormatFloat(factor, 'g', -1, 64), 1)
			other := testkit.Must(runJSON(t, write(t, edited(folder.CurvesFile, line, moved))...))
			testkit.Near(t, row.Date, row.CVA, (other.CVA-r.CVA)/step, 0.01*math.Abs(row.CVA))
			checked++
		}
	}
	if checked != 2 {
		t.Errorf("%d pillars were checked, of %d inputs", checked, len(r.Risk))
	}
}

func TestMarginFlagsAreChecked(t *testing.T) {
	for _, args := range [][]string{
		{"-margin-spread", "0.01"}, {"-initial-margin", "99"}, {"-initial-margin", "0.99", "-margin-spread", "1"},
	} {
		if _, err := runJSON(t, args...); err == nil || !strings.Contains(err.Error(), args[len(args)-2]) {
			t.Errorf("%v: got %v", args, err)
		}
	}
}
