package demo

import (
	"flag"
	"fmt"
	"log"

	"github.com/riskmc/riskmc/examples/internal/chart"
)

func init() { log.SetFlags(0) }

// Must returns v, and ends the program on an error.
func Must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

// Plot parses the flags, with -plot among them. It returns the function that draws
// panels in that file.
func Plot(defaultPath string) func(panels ...chart.Panel) {
	path := flag.String("plot", defaultPath, "the .png, .svg or .pdf `file` to draw in")
	flag.Parse()
	if err := chart.Check(*path); err != nil {
		log.Fatal(err)
	}
	return func(panels ...chart.Panel) {
		if err := chart.Save(*path, panels...); err != nil {
			log.Fatal(err)
		}
		fmt.Println("wrote", *path)
	}
}
