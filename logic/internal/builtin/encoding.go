package builtin

import (
	"encoding/base64"
	"encoding/hex"
	"regexp"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
)

// tbcdDigits are the values 0 to 14 of a half byte (3GPP TS 29.002). 15 fills the last byte.
const (
	tbcdDigits = "0123456789*#abc"
	tbcdFiller = 0xF
)

// Encoding is "tollbridge.encoding". What is encoded is the script's, so a mistake raises
// an error. What is decoded comes from outside, so a mistake gives nil and a reason.
func Encoding() stdlib.Library {
	to := func(name string, encode func([]byte) string) stdlib.Member {
		return stdlib.Function(name, func(L *lua.LState) int {
			encoded := encode([]byte(stdlib.CheckString(L, 1)))
			luaval.CheckSize(L, len(encoded))
			return luaval.Push(L, lua.LString(encoded))
		})
	}
	from := func(name, reason string, decode func(string) ([]byte, error)) stdlib.Member {
		return stdlib.Function(name, func(L *lua.LState) int {
			decoded, err := decode(stdlib.CheckString(L, 1))
			if err != nil {
				return luaval.Push(L, lua.LNil, lua.LString(reason))
			}
			return luaval.Push(L, lua.LString(decoded))
		})
	}
	return stdlib.Library{
		to("to_hex", hex.EncodeToString), from("from_hex", "expected pairs of hexadecimal digits", hex.DecodeString),
		to("to_base64", base64.StdEncoding.EncodeToString), from("from_base64", "the text is not base64", decodeBase64),
		stdlib.Function("to_tbcd", toTBCD), from("from_tbcd", "the bytes have a filler before their end", decodeTBCD),
		stdlib.Function("to_plmn", toPLMN), stdlib.Function("from_plmn", fromPLMN),
	}
}

// decodeBase64 allows white space, as XML does, and missing padding.
func decodeBase64(text string) ([]byte, error) {
	return base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.Join(strings.Fields(text), ""), "="))
}

func toTBCD(L *lua.LState) int {
	digits := strings.ToLower(L.CheckString(1))
	if L.Get(1).Type() != lua.LTString || strings.Trim(digits, tbcdDigits) != "" {
		L.ArgError(1, "expected a string of digits, with no +")
	}
	return luaval.Push(L, lua.LString(packDigits(digits)))
}

// packDigits puts the first of each two in the low half. Any other character, and a missing last one, is the filler.
func packDigits(digits string) (packed []byte) {
	filled := digits + "f"
	half := func(i int) byte { return byte(strings.IndexByte(tbcdDigits, filled[i])) & tbcdFiller }
	for i := 0; i < len(digits); i += 2 {
		packed = append(packed, half(i)|half(i+1)<<4)
	}
	return packed
}

func unpackDigits(packed string) string {
	const halves = tbcdDigits + "f"
	digits := make([]byte, 0, 2*len(packed))
	for _, b := range []byte(packed) {
		digits = append(digits, halves[b&0xF], halves[b>>4])
	}
	return string(digits)
}

func decodeTBCD(packed string) ([]byte, error) {
	digits := strings.TrimRight(unpackDigits(packed), "f")
	if strings.Contains(digits, "f") {
		return nil, strconv.ErrSyntax
	}
	return []byte(digits), nil
}

var (
	plmnDigits = regexp.MustCompile(`^\d{5,6}$`)
	// The order of 3GPP TS 24.008, section 10.5.1.3: the MCC, the MNC's third digit, its first two.
	packedPLMN = regexp.MustCompile(`^(\d{3})([\df])(\d\d)$`)
)

// toPLMN takes only strings, because a number would lose its leading zeros.
func toPLMN(L *lua.LState) int {
	mcc, _ := L.Get(1).(lua.LString)
	mnc, hasMNC := L.Get(2).(lua.LString)
	digits := string(mcc + mnc)
	if !plmnDigits.MatchString(digits) || hasMNC && len(mcc) != 3 {
		L.ArgError(1, `expected an MCC of three digits and an MNC of two or three, as strings: "001", "01"`)
	}
	return luaval.Push(L, lua.LString(packDigits(digits[:3]+(digits + "f")[5:6]+digits[3:5])))
}

func fromPLMN(L *lua.LState) int {
	parts := packedPLMN.FindStringSubmatch(unpackDigits(stdlib.CheckString(L, 1)))
	if parts == nil {
		return luaval.Push(L, lua.LNil, lua.LString("expected the three bytes of a PLMN identity"))
	}
	return luaval.Push(L, lua.LString(parts[1]), lua.LString(parts[3]+strings.TrimSuffix(parts[2], "f")))
}
