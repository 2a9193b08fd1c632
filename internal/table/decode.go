package table

import (
	"bytes"
	"encoding/binary"
	"io"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/riskmc/riskmc/internal/check"
)

// decode returns the input as UTF-8 with plain line ends.
func decode(r io.Reader) (string, error) {
	data, err := readAll(r)
	if err != nil {
		return "", err
	}
	// UTF-16 shows in its byte order mark, or in the zero byte of a first character that is ASCII.
	var text string
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}), len(data) > 1 && data[0] != 0 && data[1] == 0:
		text = fromUTF16(data, binary.LittleEndian)
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}), len(data) > 1 && data[0] == 0 && data[1] != 0:
		text = fromUTF16(data, binary.BigEndian)
	case utf8.Valid(data):
		text = string(data)
	default:
		// Numbers and dates are the same in every legacy code page, so reading one
		// as Latin-1 can misspell a label but not change a result.
		runes := make([]rune, len(data))
		for i, b := range data {
			runes[i] = rune(b)
		}
		text = string(runes)
	}
	if strings.ContainsRune(text, 0) {
		return "", fault(0, "not a text file; save it as CSV in UTF-8 or UTF-16")
	}
	return cleaner.Replace(text), nil
}

// readAll stops as soon as the file or one of its lines is too long.
func readAll(r io.Reader) ([]byte, error) {
	if check.IsNil(r) {
		return nil, check.Missing("the reader")
	}
	var data bytes.Buffer
	lineStart := 0
	for {
		// A line that fits in one piece is short enough, so only those that cross its ends need measuring.
		before := data.Len()
		_, err := io.CopyN(&data, r, MaxRowBytes)
		piece := data.Bytes()[before:]
		lineEnd := data.Len()
		if first := bytes.IndexAny(piece, "\r\n"); first >= 0 {
			lineEnd = before + first
		}
		switch {
		case lineEnd-lineStart > MaxRowBytes:
			line := bytes.Count(data.Bytes()[:lineStart], []byte{'\n'}) + 1
			return nil, fault(line, "the row is over %d KiB", MaxRowBytes>>10)
		case data.Len() > MaxBytes:
			return nil, fault(0, "the file is over %d MiB", MaxBytes>>20)
		case err == io.EOF:
			return data.Bytes(), nil
		case err != nil:
			return nil, err
		}
		if last := bytes.LastIndexAny(piece, "\r\n"); last >= 0 {
			lineStart = before + last + 1
		}
	}
}

var cleaner = strings.NewReplacer(
	"\r\r\n", "\n", "\r\n", "\n", "\r", "\n", // line ends
	"\ufeff", "", "\u200b", "", "\x1a", "", // the byte order mark, a space of no width, and DOS's end of file
	"\u00a0", " ", "\u202f", " ", // spaces that do not break
	"\u2212", "-", // the minus sign
)

func fromUTF16(data []byte, order binary.ByteOrder) string {
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	return string(utf16.Decode(units))
}
