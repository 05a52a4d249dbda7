package logic

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/compat"
)

const (
	// recordVersion goes up only if a field of the record changes its meaning or is dropped.
	recordVersion  = 1
	maxRecordBytes = 1 << 20
	maxRecordDepth = 32
)

type record struct {
	Version     int             `json:"version"`
	Time        string          `json:"time"`
	Application string          `json:"application"`
	Script      string          `json:"script"`
	RequestID   string          `json:"request_id"`
	Event       string          `json:"event"`
	Stream      string          `json:"stream,omitempty"`
	Fields      json.RawMessage `json:"fields"`
}

// writeRecord is write_edr. Each record is written before the script goes on, so no exit can lose one from a buffer.
func (e *Engine) writeRecord(L *lua.LState) int {
	call := Current(L)
	r := record{
		Version: recordVersion, Time: e.options.Clock.Now().UTC().Format("2006-01-02T15:04:05.000000Z"), Application: e.options.Name,
		Script: call.Script.Name, RequestID: call.ID, Event: compat.CheckString(L, 1), Stream: L.OptString(3, ""),
	}
	var err error
	if r.Fields, err = appendJSON(nil, L.OptTable(2, compat.NewTable(0, 0)), 0); err != nil {
		L.ArgError(2, err.Error())
	}
	if e.options.Records == nil {
		return 0
	}
	call.Effect()
	line, err := json.Marshal(r)
	if err == nil {
		_, err = e.options.Records.Write(append(line, '\n'))
	}
	if err != nil {
		// Failing the request now could make its caller pay twice, so the log keeps the record instead.
		e.metrics.lostEDRs.Inc()
		call.Log(slog.LevelError, "cannot write an event record", slog.String("error", err.Error()), slog.String("record", string(line)))
	}
	return 0
}

func appendJSON(out []byte, value lua.LValue, depth int) ([]byte, error) {
	if len(out) > maxRecordBytes {
		return nil, errors.New("the record is larger than 1 MiB")
	}
	switch v := value.(type) {
	case *lua.LUserData: // the Marker
		return append(out, "null"...), nil
	case lua.LBool:
		return append(out, v.String()...), nil
	case lua.LNumber:
		if math.IsNaN(float64(v)) || math.IsInf(float64(v), 0) {
			return appendMarshalled(out, compat.FormatNumber(float64(v)))
		}
		return appendMarshalled(out, float64(v))
	case lua.LString:
		if !utf8.ValidString(string(v)) {
			return appendMarshalled(out, map[string][]byte{"base64": []byte(v)})
		}
		return appendMarshalled(out, string(v))
	case *lua.LTable:
		if depth == maxRecordDepth {
			return nil, errors.New("the fields contain themselves or are nested too deeply")
		}
		return appendTable(out, v, depth)
	}
	return nil, fmt.Errorf("a %s cannot be written to a record", value.Type())
}

func appendMarshalled[T string | float64 | map[string][]byte](out []byte, value T) ([]byte, error) {
	encoded, err := json.Marshal(value)
	return append(out, encoded...), err
}

func appendTable(out []byte, table *lua.LTable, depth int) (_ []byte, err error) {
	brackets := "{}"
	if items, ok := ListLength(table); ok && items > 0 {
		brackets = "[]"
	}
	out = append(out, brackets[0])
	separator := ""
	for key, value := range Pairs(table) {
		out, separator = append(out, separator...), ","
		if brackets == "{}" {
			name, ok := compat.ToString(key)
			if !ok {
				return nil, fmt.Errorf("a %s cannot be a field's name", key.Type())
			}
			out, _ = appendMarshalled(out, name)
			out = append(out, ':')
		}
		if out, err = appendJSON(out, value, depth+1); err != nil {
			return nil, err
		}
	}
	return append(out, brackets[1]), nil
}
