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
	info, err := terminal.Stat()
	if err != nil || info.Mode()&os.ModeCharDevice == 0 {
		return nil, func() {}
	}
	const (
		width   = 40
		frame   = len("[] 100%")
		delay   = 500 * time.Millisecond
		refresh = 100 * time.Millisecond
	)
	next := time.Now().Add(delay)
	drawn := false
	progress = func(done, total int) {
		now := time.Now()
		if now.After(next) {
			share := float64(done) / float64(total)
			fmt.Fprintf(terminal, "\r[%-*s] %3.0f%%", width, strings.Repeat("=", int(width*share)), 100*share)
			next = now.Add(refresh)
			drawn = true
		}
	}
	return progress, func() {
		if drawn {
			fmt.Fprintf(terminal, "\r%*s\r", width+frame, "")
		}
	}
}
