// Package csvtext reads tables as people and spreadsheets save them, a row at a time, and writes cells that a spreadsheet will not run.
package csvtext

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// sampleBytes is how much of a file's start is looked at, to find its form and its header.
const sampleBytes = 64 << 10

// ErrNotText is for a workbook, or any other binary file.
var ErrNotText = errors.New(`the file is not text, and may be a workbook; save it as "CSV UTF-8"`)

// Decode undoes gzip, UTF-16 and UTF-32, drops a byte-order mark, and ends lines with LF where they end with CR alone.
func Decode(file io.Reader) (*bufio.Reader, error) {
	text, start, err := sample(file)
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(start, []byte("\x1f\x8b")) {
		unpacked, err := gzip.NewReader(text)
		if err != nil {
			return nil, err
		}
		text, start, err = sample(unpacked)
		if err != nil {
			return nil, err
		}
	}
	text, start, err = sample(fromUnicode(text, start))
	switch {
	case err != nil:
		return nil, err
	case bytes.HasPrefix(start, []byte("PK\x03\x04")), bytes.IndexByte(start, 0) >= 0:
		return nil, ErrNotText
	case bytes.IndexByte(start, '\n') < 0:
		return bufio.NewReaderSize(returnsAsNewlines{text}, sampleBytes), nil
	}
	return text, nil
}

func sample(from io.Reader) (text *bufio.Reader, start []byte, _ error) {
	text = bufio.NewReaderSize(from, sampleBytes)
	start, err := text.Peek(sampleBytes)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return text, start, err
}

// fromUnicode knows UTF-16 without a mark by the zero byte of its first letter.
func fromUnicode(text *bufio.Reader, start []byte) io.Reader {
	has := func(mark string) bool { return bytes.HasPrefix(start, []byte(mark)) }
	switch {
	case has("\xef\xbb\xbf"):
		_, _ = text.Discard(3) // they are in the buffer
	case has("\xff\xfe\x00\x00"), has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder().Reader(text)
	case has("\xff\xfe"), has("\xfe\xff"), len(start) > 1 && start[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(text)
	case has("\x00"):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Reader(text)
	}
	return text
}

type returnsAsNewlines struct{ io.Reader }

func (r returnsAsNewlines) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	for i, b := range p[:n] {
		if b == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}

// toUTF8 takes a cell that is not UTF-8 for Windows-1252, in which Excel saves western languages.
func toUTF8(cell string) string {
	if utf8.ValidString(cell) {
		return cell
	}
	decoded, _ := charmap.Windows1252.NewDecoder().String(cell) // it has a letter for every byte
	return decoded
}
