package folder

import (
	"embed"
	"io/fs"
	"time"
)

//go:embed synthetic
var synthetic embed.FS

// SyntheticDate is the valuation date of the synthetic book.
var SyntheticDate = time.Date(2025, time.June, 16, 0, 0, 0, 0, time.UTC)

// Synthetic returns the files of a made-up book in three currencies.
func Synthetic() fs.FS {
	files, _ := fs.Sub(synthetic, "synthetic") // the name is valid
	return files
}
