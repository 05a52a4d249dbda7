package lua_test

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestJSON(t *testing.T) {
	eval := evaluator(t)
	for expression, want := range map[string]string{
		`json.encode { a = { 1, 2.5, "<é>" }, b = {}, c = json.list(), d = json.null }`: `{\"a\":[1,2.5,\"<é>\"],\"b\":{},\"c\":[],\"d\":null}`,

		`json.decode "[234150999999999, 9007199254740993, 0.10, 0.1234567890123456789, 1e400]"`: `{234150999999999, "9007199254740993", 0.1, "0.1234567890123456789", "1e400"}`,

		`json.encode { a = { 2^53 } }`:                `json.encode: a[1]: a number of 2^53 or more`,
		`json.encode { a = 0/0 }`:                     `a: JSON cannot hold nan`,
		`json.encode { 1, nil, 3 }`:                   `a list with no gaps`,
		`json.encode { 1, a = 2 }`:                    `a list with no gaps`,
		`json.encode { [4012] = 1 }`:                  `only strings as keys`,
		`json.encode { a = "\255" }`:                  `not UTF-8`,
		`json.encode { f = type }`:                    `f: JSON cannot hold a function`,
		`json.decode '{"a":1,\n"a":2}'`:               `line 2: an object has the name \"a\" twice`,
		`json.decode '[1] 2'`:                         `line 1: the text goes on after its value`,
		`json.decode ''`:                              `the text is empty`,
		`json.decode '"\\ud83d"'`:                     `invalid surrogate pair`,
		`json.decode(("["):rep(65) .. ("]"):rep(65))`: `nest more than 64 deep`,
	} {
		Contains(t, eval(expression), want)
	}
}

// The vectors are those of RFC 4648, section 10.
func TestEncodingsAgreeWithTheirStandard(t *testing.T) {
	eval := evaluator(t)
	for i, base64 := range []string{"", "Zg==", "Zm8=", "Zm9v", "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy"} {
		text, hex := `"`+"foobar"[:i]+`"`, `"`+"666F6F626172"[:2*i]+`"`
		Equal(t, eval(`encoding.to_base64`+text+`, hex(`+text+`):upper(), encoding.from_base64"`+base64+`", encoding.from_hex`+hex),
			`{"`+base64+`", `+hex+", "+text+", "+text+"}")
	}
}
