package command

import (
	"fmt"
	"os"
	"strings"
	"time"
)

// terminalProgress returns a callback that draws a bar once a run has lasted a
// moment, and a function that erases it. It draws only on a terminal.
func terminalProgress(terminal *os.File) (progress func(done, total int), finish func()) {
	if info, err := terminal.Stat(); err != nil || info.Mode()&os.ModeCharDevice == 0 {
		return nil, func() {}
	}
	const width = 40
	next, drawn := time.Now().Add(500*time.Millisecond), false
	progress = func(done, total int) {
		if now := time.Now(); now.After(next) {
			share := float64(done) / float64(total)
			fmt.Fprintf(terminal, "\r[%-*s] %3.0f%%", width, strings.Repeat("=", int(width*share)), 100*share)
			next, drawn = now.Add(100*time.Millisecond), true
		}
	}
	return progress, func() {
		if drawn {
			fmt.Fprintf(terminal, "\r%*s\r", width+7, "")
		}
	}
}
