package edr

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/tollbridge/tollbridge/internal/text/csvtext"
)

// Format is also the extension of a file's name. In each, a record is one line.
type Format string

// The formats. EDR is n2svcd's.
const (
	EDR  Format = "edr"
	CSV  Format = "csv"
	JSON Format = "json"
)

// version goes up only if a field changes its meaning or is dropped.
const version = "1"

const (
	recordTime = "2006-01-02 15:04:05.000"
	isoTime    = "2006-01-02T15:04:05.000Z07:00"
	headerMark = "#HEADER|"
	footerMark = "#FOOTER|"
)

type field struct{ name, value string }

type record struct {
	time       time.Time
	key, event string
	fields     []field
}

// escape also takes what a reader may see as the end of a line.
func escape(text, special string) string {
	var out strings.Builder
	for i, r := range text {
		_, size := utf8.DecodeRuneInString(text[i:])
		if r == '%' || r == utf8.RuneError || unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp) || strings.ContainsRune(special, r) {
			for _, b := range []byte(text[i : i+size]) {
				fmt.Fprintf(&out, "%%%02X", b)
			}
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

const edrMarks = "|=<>"

// edrLine takes names that are escaped already.
func edrLine(r *record) []byte {
	line := fmt.Appendf(nil, "%s<%s>%s", r.time.UTC().Format(recordTime), escape(r.key, edrMarks), escape(r.event, edrMarks))
	for _, f := range r.fields {
		line = fmt.Appendf(line, "|%s=%s", f.name, escape(f.value, edrMarks))
	}
	return append(line, '\n')
}

var negative = regexp.MustCompile(`^-\d+(\.\d+)?$`)

func csvLine(cells []string) []byte {
	for i, cell := range cells {
		if !negative.MatchString(cell) {
			cells[i] = csvtext.Defuse(escape(cell, ""))
		}
	}
	var line bytes.Buffer
	_ = csv.NewWriter(&line).WriteAll([][]string{cells}) // a buffer takes all
	return line.Bytes()
}

// csvCells puts the fields that have no column into the last cell, as EDR would write them.
func csvCells(r *record, columns []string) []string {
	cells := make([]string, len(columns))
	var rest []string
	for _, f := range r.fields {
		if at := slices.Index(columns, f.name); at >= 0 && cells[at] == "" {
			cells[at] = f.value
		} else {
			rest = append(rest, f.name+"="+escape(f.value, edrMarks))
		}
	}
	return slices.Concat([]string{version, r.time.UTC().Format(isoTime), r.key, r.event}, cells, []string{strings.Join(rest, "|")})
}

func jsonLine(fields []field) []byte {
	var line bytes.Buffer
	out := jsontext.NewEncoder(&line, jsontext.AllowInvalidUTF8(true), jsontext.EscapeForJS(true))
	tokens := []jsontext.Token{jsontext.BeginObject}
	for _, f := range fields {
		tokens = append(tokens, jsontext.String(f.name), jsontext.String(f.value))
	}
	for _, token := range append(tokens, jsontext.EndObject) {
		_ = out.WriteToken(token) // the names differ, and a buffer takes all
	}
	return line.Bytes()
}

func (f Format) header(name string, at time.Time, columns []string) []byte {
	switch f {
	case EDR:
		return fmt.Appendf(nil, "%sFILENAME=%s|TIME_START=%s|HOSTNAME=%s\n", headerMark, name, at.UTC().Format(recordTime), host)
	case CSV:
		return csvLine(slices.Clone(columns))
	default:
		return nil
	}
}

// footer takes the number of bytes before it.
func (f Format) footer(records int, size int64) []byte {
	if f != EDR {
		return nil
	}
	return fmt.Appendf(nil, "%sTIME_FINISH=%s|NUM_EDRS=%d|NUM_BYTES=%d\n", footerMark, time.Now().UTC().Format(recordTime), records, size)
}
