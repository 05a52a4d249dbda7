package logic

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strconv"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/jsontext"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
	"github.com/tollbridge/tollbridge/logic/vm"
)

const (
	// recordVersion goes up only if a field of the record changes its meaning or is dropped.
	recordVersion  = 1
	maxRecordBytes = 1 << 20
	maxRecordDepth = 32
)

// writeRecord is write_edr. Each record is written before the script goes on, so no exit can lose one from a buffer.
func (e *Engine) writeRecord(L *lua.LState) int {
	call := Current(L)
	event, stream := stdlib.CheckString(L, 1), L.OptString(3, "")
	head := jsontext.Object(strconv.AppendInt(append(make([]byte, 0, 512), `{"version":`...), recordVersion, 10)).
		Time("time", e.options.Clock.Now().UTC(), "2006-01-02T15:04:05.000000Z").String("application", e.options.Name).
		String("script", call.Script.Name).String("request_id", call.ID).String("event", event).OptionalString("stream", stream)
	fields := L.OptTable(2, nil)
	if fields == nil {
		fields = luaval.NewTable(0, 0)
	}
	line, err := appendJSON(head.Name("fields"), fields, 0)
	if err != nil {
		L.ArgError(2, err.Error())
	}
	if e.options.Records == nil || !call.isNewEvent(event) {
		return 0
	}
	line = append(line, '}')
	if _, err := e.options.Records.Write(append(line, '\n')); err != nil {
		// Failing the request now could make its caller pay twice, so the log keeps the record instead.
		e.metrics.lostEDRs.Inc()
		call.Print(slog.LevelError, "cannot write an event record", slog.String("error", err.Error()), slog.String("record", string(line)))
	}
	return 0
}

// isNewEvent reports false for a record that an earlier try of the call has written. It may end the call.
func (c *Call) isNewEvent(event string) bool {
	isNew, err := c.Log.IsNewEvent(event)
	if err != nil {
		vm.Exit(err)
	}
	return isNew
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
			return appendMarshalled(out, luaval.FormatNumber(float64(v)))
		}
		return appendMarshalled(out, float64(v))
	case lua.LString:
		if !utf8.ValidString(string(v)) {
			return appendMarshalled(out, map[string][]byte{"base64": []byte(v)})
		}
		return jsontext.AppendString(out, string(v)), nil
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
	if luaval.Len(table) > 0 {
		if _, ok := luaval.ListLength(table); ok {
			brackets = "[]"
		}
	}
	out = append(out, brackets[0])
	count := 0
	for key, value := range luaval.Pairs(table) {
		count++
		if count > 1 {
			out = append(out, ',')
		}
		if brackets == "[]" {
			value = luaval.At(table, count) // the end of a long list comes in the order written
		} else {
			name, ok := luaval.ToString(key)
			if !ok {
				return nil, fmt.Errorf("a %s cannot be a field's name", key.Type())
			}
			out = append(jsontext.AppendString(out, name), ':')
		}
		out, err = appendJSON(out, value, depth+1)
		if err != nil {
			return nil, err
		}
	}
	return append(out, brackets[1]), nil
}
