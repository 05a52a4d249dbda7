package edr

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// event is a line that write_edr has made.
type event struct {
	Time      time.Time      `json:"time"`
	RequestID string         `json:"request_id"`
	Event     string         `json:"event"`
	Stream    string         `json:"stream"`
	Fields    jsontext.Value `json:"fields"`

	line []byte
}

var anyNames = json.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))

func readEvent(line []byte) (e event, err error) {
	e.line = line
	return e, json.Unmarshal(line, &e, anyNames)
}

// lineIn keeps the name of a stream that the record could not go to.
func (e *event) lineIn(s *Stream) []byte {
	if s.Format == JSON {
		return e.line
	}
	r := &record{time: e.Time, key: e.RequestID, event: e.Event}
	flatten(jsontext.NewDecoder(bytes.NewReader(e.Fields), anyNames), nil, &r.fields)
	slices.SortStableFunc(r.fields, func(a, b field) int { return strings.Compare(a.name, b.name) })
	if e.Stream != "" && e.Stream != s.Key {
		r.fields = append(r.fields, field{"#stream", e.Stream})
	}
	if s.Format == CSV {
		return csvLine(csvCells(r, s.Columns))
	}
	return edrLine(r)
}

func (s *Stream) eventColumns() []string {
	return slices.Concat([]string{"version", "time", "request_id", "event"}, s.Columns, []string{"fields"})
}

// flatten names a value by its dotted path, in which lists count from 1. The value has been read once, so it has no errors.
func flatten(in *jsontext.Decoder, path []string, into *[]field) {
	token, _ := in.ReadToken()
	kind := token.Kind()
	if kind != '{' && kind != '[' {
		if kind != 'n' {
			*into = append(*into, field{strings.Join(path, "."), token.String()})
		}
		return
	}
	for place := 1; in.PeekKind() != '}' && in.PeekKind() != ']'; place++ {
		name := strconv.Itoa(place)
		if kind == '{' {
			token, _ = in.ReadToken()
			name = escape(token.String(), edrMarks+".#")
		}
		flatten(in, append(path, name), into)
	}
	_, _ = in.ReadToken()
}
