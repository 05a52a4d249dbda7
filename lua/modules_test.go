package lua_test

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"testing"
	"testing/fstest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	lua "github.com/yuin/gopher-lua"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/logic"
)

// evaluator gives the values of Lua expressions, or their error.
func evaluator(t *testing.T) func(string) string {
	engine, err := logic.New(logic.Options{Scripts: logic.Folder{FS: fstest.MapFS{}}, Timeout: time.Minute, MaxConcurrent: 1,
		Logger: new(Output).Logger(), Registerer: prometheus.NewRegistry()})
	Must(t, err)
	return func(expressions string) (shown string) {
		script, err := logic.Compile("t", "t.lua", `local money, avp = require "tollbridge.money", require "tollbridge.avp"
			local crypto, encoding = require "tollbridge.crypto", require "tollbridge.encoding"
			local hex, json = encoding.to_hex, require "tollbridge.json"
			local answer = { avps = {
				{ name = "G", value = { { name = "A", value = 1 } } }, { code = 9, value = "raw" },
				{ name = "G", value = { { name = "A", value = 2 }, { name = "B", value = 3 } } } } }
			return function() return {`+expressions+`} end`)
		Must(t, err)
		engine.Execute(&logic.Call{Catalog: engine.Catalog(), Script: script, Args: lua.LNil}, func(result lua.LValue, err error) {
			if shown = fmt.Sprint(err); err == nil {
				shown = logic.Inspect(result)
			}
		})
		return shown
	}
}

func TestModules(t *testing.T) {
	eval := evaluator(t)
	for expression, want := range map[string]string{
		`avp.get({ { name = "3GPP-IMSI", value = 1 } }, "TGPP-IMSI"), avp.all({ { name = "TGPP-IMSI", value = 2 } }, "3GPP-IMSI")`: `{1, {2}}`,

		`money.parse("12.50")`:                  `{"1250", -2}`,
		`money.parse("0.00000007")`:             `{"7", -8}`,
		`money.parse(" -007. ")`:                `{"-7", 0}`,
		`money.parse("-0.0")`:                   `{"0", -1}`,
		`money.parse(25)`:                       `{"25", 0}`,
		`money.parse("1.50000000000000000000")`: `{"1500000000000000000", -18}`,
		`money.parse("-9223372036854775808")`:   `{"-9223372036854775808", 0}`,
		`money.parse("9223372036854775808")`:    `too many digits`,
		`money.parse(0.1)`:                      `decimal string or a whole number`,
		`money.parse(2^53)`:                     `decimal string or a whole number`,
		`money.parse("1e3")`:                    `such as 12.50`,
		`money.parse(".")`:                      `such as 12.50`,
		`money.to_unit_value("1,5")`:            `money: an amount must be`,
		`money.to_unit_value("0.07")`:           `{{{name = "Value-Digits", value = "7"}, {name = "Exponent", value = -2}}}`,
		`money.format(1, 1e9)`:                  `Exponent must be`,
		`money.format(1.5)`:                     `Value-Digits must be`,

		`money.format(7, -8), money.format("-15", 2), money.format(0, 3), money.format(0, -2)`:     `{"0.00000007", "-1500", "0", "0.00"}`,
		`money.format(1500000, -6, 2), money.format(1234, -3, 2), money.format(5, 0, 2)`:           `{"1.50", "1.234", "5.00"}`,
		`money.from_unit_value({ { name = "Value-Digits", value = 5 } }), money.from_unit_value()`: `{"5"}`,

		`money.from_unit_value({ { name = "Value-Digits", value = 5 }, { code = 429, raw = 1, value = "" } })`: `malformed`,

		`avp.get(answer, "G", "A"), avp.get(answer.avps, "G", "B")`: `{1, 3}`,
		`avp.get(answer, "G", "A", "X"), avp.get(nil, "G")`:         `{}`,
		`#avp.all(answer, "G"), #avp.all(answer, "A")`:              `{2, 0}`,
		`avp.get(answer)`: `expected an AVP's name`,
	} {
		Contains(t, eval(expression), want)
	}
}

func TestMoneyAgreesWithExactArithmetic(t *testing.T) {
	eval, random := evaluator(t), rand.New(rand.NewPCG(1, 1))
	amount := func() (string, *big.Rat) {
		decimals := random.IntN(12)
		value, _ := new(big.Rat).SetString(fmt.Sprintf("%de-%d", int64(random.Uint64())>>random.IntN(64), decimals))
		return value.FloatString(decimals), value
	}
	for range 500 {
		a, aValue := amount()
		b, bValue := amount()
		Equal(t, eval(fmt.Sprintf(`money.from_unit_value(money.to_unit_value(%q)), money.compare(%[1]q, %[2]q), money.compare(%[1]q, %[1]q)`, a, b)),
			fmt.Sprintf("{%q, %d, 0}", a, aValue.Cmp(bValue)))
	}
}

// The hashes are the test vectors of RFC 1321, 3174, 6234, 2202 and 4231.
func TestCryptoAndEncoding(t *testing.T) {
	eval := evaluator(t)
	for expression, want := range map[string]string{
		`hex(crypto.md5("abc"))`:    "900150983cd24fb0d6963f7d28e17f72",
		`hex(crypto.sha1("abc"))`:   "a9993e364706816aba3e25717850c26c9cd0d89d",
		`hex(crypto.sha256("abc"))`: "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
		`hex(crypto.sha512("abc"))`: "ddaf35a193617abacc417349ae20413112e6fa4e89a97ea20a9eeee64b55d39a2192992a",
		`hex(crypto.hmac("md5", "Jefe", "what do ya want for nothing?"))`:                                "750c783e6ab0b503eaa86e310a5db738",
		`hex(crypto.hmac("sha256", "Jefe", "what do ya want for nothing?"))`:                             "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843",
		`crypto.hmac("sha3", "k", "t")`:                                                                  `expected "md5"`,
		`crypto.equal("a", "a"), crypto.equal("a", "ab"), crypto.equal(nil, nil), crypto.equal("", nil)`: `{true, false, false, false}`,
		`#crypto.random(16), crypto.random(16) == crypto.random(16)`:                                     `{16, false}`,
		`crypto.random(1e9)`: "from 0 to",
		`crypto.uuid():find("^%x+%-%x+%-4%x+%-[89ab]%x+%-%x+$")`: `{1, 36}`,

		`encoding.from_hex("4A6b"), encoding.from_hex("4")`:                    `{"Jk", [3] = "expected pairs`,
		`encoding.to_base64("fooba"), encoding.from_base64("Zm9v\n YmE")`:      `{"Zm9vYmE=", "fooba"}`,
		`encoding.from_base64("Zm9v!")`:                                        "not base64",
		`hex(encoding.to_tbcd("15555550142")), encoding.from_tbcd("\x21\xba")`: `{"5155550541f2", "12*#"}`,
		`encoding.from_tbcd("\x51\xf2"), encoding.from_tbcd("\xf1\x22")`:       `{"152", [3] = "the bytes have a filler`,
		`encoding.to_tbcd("+1")`:                                               "no +",
		`hex(encoding.to_plmn("001", "01")), hex(encoding.to_plmn("310410"))`:  `{"00f110", "130014"}`,
		`encoding.from_plmn("\x13\x00\x14")`:                                   `{"310", "410"}`,
		`encoding.from_plmn("\x00\xf1\x10")`:                                   `{"001", "01"}`,
		`encoding.from_plmn("\x00\xf1")`:                                       "three bytes",
		`encoding.to_plmn("0010", "1")`:                                        "an MCC of three digits",
	} {
		Contains(t, eval(expression), want)
	}
}
