// Package csvtext reads tables as people and spreadsheets save them, a row at a time, and writes cells that a spreadsheet will not run.
package csvtext

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"

	"github.com/tollbridge/tollbridge/internal/text/charset"
)

// sampleBytes is how much of a file's start is looked at, to find its form and its header.
const sampleBytes = 64 << 10

// errNotText is for a workbook, or any other binary file.
var errNotText = errors.New(`the file is not text, and may be a workbook; save it as "CSV UTF-8"`)

// Decode undoes gzip and the encoding, which may be "". It ends lines with LF where they end with CR alone.
func Decode(file io.Reader, encoding string) (*bufio.Reader, error) {
	raw, start, err := sample(file)
	if err == nil && bytes.HasPrefix(start, []byte("\x1f\x8b")) {
		file, err = gzip.NewReader(raw)
		if err == nil {
			raw, start, err = sample(file)
		}
	}
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(start, []byte("PK\x03\x04")) || encoding == "" && bytes.IndexByte(charset.WithoutMark(start), 0) >= 0 {
		return nil, errNotText
	}
	decoded, err := charset.NewReader(raw, encoding)
	if err != nil {
		return nil, err
	}
	if bytes.IndexByte(start, '\n') < 0 {
		decoded = returnsAsNewlines{decoded}
	}
	return bufio.NewReaderSize(decoded, sampleBytes), nil
}

func sample(from io.Reader) (text *bufio.Reader, start []byte, _ error) {
	text = bufio.NewReaderSize(from, sampleBytes)
	start, err := text.Peek(sampleBytes)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return text, start, err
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
