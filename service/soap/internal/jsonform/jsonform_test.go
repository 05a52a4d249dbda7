package jsonform_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestJSONKeepsListsAndDigits(t *testing.T) {
	g := Setup{Handler: WithJSON + ` path="/api"`, Files: Files{"scripts/Echo.lua": Annotated(EveryKind, "return args")}}.Start(t)
	for request, want := range map[string]string{
		``:                           `{"tag":[]}`,
		`{"tag": ["a"], "on": null}`: `{"tag":["a"]}`,
		`{"large": 9007199254740993, "exact": 12345678901234567890.123456789012, "small": "007"}`: `{"small":7,"large":"9007199254740993","exact":"12345678901234567890.123456789012","tag":[]}`,
		`{"exact": 1E-7, "ratio": 2.5e3, "on": false}`:                                            `{"on":false,"exact":"0.0000001","ratio":2500,"tag":[]}`,
		`{"price": {"#text": 1.50, "@unit": "EUR"}, "inner": {"text": "<a>\r\n\"\t"}}`:            `{"tag":[],"price":{"@unit":"EUR","#text":"1.50"},"inner":{"text":"<a>\r\n\"\t","tag":[]}}`,
	} {
		var got, wanted any
		body := g.JSON("api/Echo", request).Want(t, 200).Body
		Must(t, json.Unmarshal([]byte(body), &got))
		Must(t, json.Unmarshal([]byte(want), &wanted))
		Equal(t, fmt.Sprintf("%#v", got), fmt.Sprintf("%#v", wanted))
	}
}

func TestBadJSONGetsA400ThatNamesThePlace(t *testing.T) {
	g := Setup{Handler: WithJSON, Files: Files{"scripts/Echo.lua": Annotated(EveryKind, "return args")}}.Start(t)
	for request, want := range map[string]string{
		`{"inner": {"exact": 1, "\u0065xact": 2}}`: `/inner/exact\": duplicate object member name`,
		`{"text": 15555550142}`:                    "text: expected a string, got a number",
		`{"tag": "a"}`:                             "tag: expected a list",
		`{"tag": ["a", {}]}`:                       "tag[2]: expected a string, got an object",
		`{"tag": [["a"]]}`:                         "tag[1]: expected a string, got a list",
		`{"tag": [null]}`:                          "tag[1]: expected a value, got null",
		`{"exact": [1]}`:                           "exact: expected one value",
		`{"exact": ""}`:                            "exact: the string is empty",
		`{"exact": "1,50"}`:                        "exact: the value is not a valid decimal",
		`{"exact": 1e999999}`:                      "exact: the exponent is too large",
		`{"small": 1.5}`:                           "small: the value is not a valid int",
		`{"on": "yes"}`:                            "on: expected true or false",
		`{"inner": 1}`:                             "inner: expected an object",
		`{"txet": "a"}`:                            "txet is not in the schema (did you mean text?)",
		`{"text": "a\u0000"}`:                      "text: it has a control character",
		`{"text": "\ud800"}`:                       "invalid surrogate pair",
		"{\"text\": \"\xe9\"}":                     "not valid UTF-8",
		"{\n\"on\": true,}":                        "line 2",
		`{} {}`:                                    "not valid JSON",
		`[]`:                                       "must be a JSON object",
		strings.Repeat(`{"inner":`, 100) + "{}" + strings.Repeat("}", 100): "nested deeper than 60",
	} {
		Equal(t, OutcomeIn(t, g.JSON("Echo", request).Want(t, 400, want)), "")
	}
	g.JSON("Ecco", "{}").Want(t, 404, "did you mean Echo?")
	g.Do(http.MethodPost, g.URL+"Echo", strings.NewReader("{}"), "Content-Type", "application/x-www-form-urlencoded").Want(t, 415, "Content-Type application/json")
	g.Call("Echo", "<text>a</text>", "Content-Type", "application/json").Want(t, 200, "<text>a</text>")
}
