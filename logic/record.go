package logic

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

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

type eventRecord struct {
	Version     int            `json:"version"`
	Time        string         `json:"time"`
	Application string         `json:"application"`
	Script      string         `json:"script"`
	RequestID   string         `json:"request_id"`
	Event       string         `json:"event"`
	Stream      string         `json:"stream,omitempty"`
	Fields      jsontext.Value `json:"fields"`
}

// anyNames lets a record be written whatever its fields are called, since money may have moved.
var anyNames = json.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))

// writeRecord is write_edr. Each record is written before the script goes on, so no exit can lose one from a buffer.
func (e *Engine) writeRecord(L *lua.LState) int {
	call := Current(L)
	record := eventRecord{
		Version: recordVersion, Time: e.options.Clock.Now().UTC().Format("2006-01-02T15:04:05.000000Z"), Application: e.options.Name,
		Script: call.Script.Name, RequestID: call.ID, Event: stdlib.CheckString(L, 1), Stream: L.OptString(3, ""),
	}
	var fields bytes.Buffer
	if err := writeField(jsontext.NewEncoder(&fields, anyNames), L.OptTable(2, &lua.LTable{})); err != nil {
		L.ArgError(2, err.Error())
	}
	if e.options.Records == nil || !call.isNewEvent(record.Event) {
		return 0
	}
	record.Fields = fields.Bytes()
	line, _ := json.Marshal(&record, anyNames) // every field can be encoded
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

func writeField(out *jsontext.Encoder, value lua.LValue) error {
	if out.OutputOffset() > maxRecordBytes {
		return errors.New("the record is larger than 1 MiB")
	}
	switch v := value.(type) {
	case *lua.LUserData:
		if numeral, isNumeral := luaval.NumeralOf(v); isNumeral {
			return out.WriteValue(jsontext.Value(numeral))
		}
		return out.WriteToken(jsontext.Null)
	case lua.LBool:
		return out.WriteToken(jsontext.Bool(bool(v)))
	case lua.LNumber:
		if math.IsNaN(float64(v)) || math.IsInf(float64(v), 0) {
			return out.WriteToken(jsontext.String(luaval.FormatNumber(float64(v))))
		}
		return out.WriteToken(jsontext.Float(float64(v)))
	case lua.LString:
		if !utf8.ValidString(string(v)) {
			return json.MarshalEncode(out, map[string][]byte{"base64": []byte(v)})
		}
		return out.WriteToken(jsontext.String(string(v)))
	case *lua.LTable:
		if out.StackDepth() == maxRecordDepth {
			return errors.New("the fields contain themselves or are nested too deeply")
		}
		return writeFields(out, v)
	}
	return fmt.Errorf("a %s cannot be written to a record", value.Type())
}

func writeFields(out *jsontext.Encoder, table *lua.LTable) error {
	if length, isList := luaval.ListLength(table); isList && length > 0 {
		err := out.WriteToken(jsontext.BeginArray)
		for i := 1; i <= length && err == nil; i++ {
			err = writeField(out, luaval.At(table, i))
		}
		return cmp.Or(err, out.WriteToken(jsontext.EndArray))
	}
	err := out.WriteToken(jsontext.BeginObject)
	for key, value := range luaval.Pairs(table) {
		name, isName := luaval.ToString(key)
		if !isName {
			return fmt.Errorf("a %s cannot be a field's name", key.Type())
		}
		if err = cmp.Or(err, out.WriteToken(jsontext.String(name)), writeField(out, value)); err != nil {
			return err
		}
	}
	return cmp.Or(err, out.WriteToken(jsontext.EndObject))
}
