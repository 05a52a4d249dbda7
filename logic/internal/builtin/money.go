package builtin

import (
	"math"
	"math/big"
	"regexp"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
)

// A product may have more digits than a Unit-Value holds, until it is rounded.
const (
	maxAmountLength = 256
	maxDecimals     = 64
)

var decimalAmount = regexp.MustCompile(`^\s*([+-]?\d*)\.?(\d*)\s*$`)

// amount is digits × 10^-decimals.
type amount struct {
	digits   *big.Int
	decimals int
}

// Money is the part of tollbridge.money that needs large integers.
func Money() stdlib.Library {
	sum := func(combine func(z, x, y *big.Int) *big.Int) lua.LGFunction {
		return func(L *lua.LState) int {
			a, b := checkAmount(L, 1), checkAmount(L, 2)
			decimals := max(a.decimals, b.decimals)
			return amount{combine(new(big.Int), a.scaled(decimals), b.scaled(decimals)), decimals}.push(L)
		}
	}
	return stdlib.Library{
		stdlib.Function("add", sum((*big.Int).Add)),
		stdlib.Function("subtract", sum((*big.Int).Sub)),
		stdlib.Function("multiply", func(L *lua.LState) int {
			a, b := checkAmount(L, 1), checkAmount(L, 2)
			return amount{a.digits.Mul(a.digits, b.digits), a.decimals + b.decimals}.push(L)
		}),
		stdlib.Function("round", roundAmount),
	}
}

func checkAmount(L *lua.LState, n int) amount {
	text, ok := L.Get(n).(lua.LString)
	if number, isNumber := L.Get(n).(lua.LNumber); isNumber && math.Mod(float64(number), 1) == 0 && math.Abs(float64(number)) < 1<<53 {
		text = lua.LString(luaval.FormatNumber(float64(number)))
		ok = true
	}
	if !ok {
		L.ArgError(n, "an amount must be a decimal string or a whole number")
	}
	if len(text) > maxAmountLength {
		L.ArgError(n, "the amount has too many digits")
	}
	if parts := decimalAmount.FindStringSubmatch(string(text)); parts != nil {
		if digits, ok := new(big.Int).SetString(parts[1]+parts[2], 10); ok {
			return amount{digits, len(parts[2])}
		}
	}
	L.ArgError(n, "an amount must be a decimal such as 12.50")
	return amount{}
}

func powerOfTen(n int) *big.Int { return new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n)), nil) }

// scaled gives the digits for at least as many decimals.
func (a amount) scaled(decimals int) *big.Int {
	return new(big.Int).Mul(a.digits, powerOfTen(decimals-a.decimals))
}

func (a amount) push(L *lua.LState) int {
	L.Push(lua.LString(new(big.Rat).SetFrac(a.digits, powerOfTen(a.decimals)).FloatString(a.decimals)))
	return 1
}

func roundAmount(L *lua.LState) int {
	a, wanted := checkAmount(L, 1), stdlib.CheckNumber(L, 2)
	if wanted != math.Trunc(wanted) || wanted < 0 || wanted > maxDecimals {
		L.ArgError(2, "expected a whole number of decimals from 0 to 64")
	}
	decimals := int(wanted)
	all := max(decimals, a.decimals)
	step := powerOfTen(all - decimals)
	kept, rest := new(big.Int).QuoRem(a.scaled(all), step, new(big.Int))
	pastHalf, away := new(big.Int).Lsh(rest, 1).CmpAbs(step), false
	switch mode := L.OptString(3, "half_up"); mode {
	case "half_up":
		away = pastHalf >= 0
	case "half_even":
		away = pastHalf > 0 || pastHalf == 0 && kept.Bit(0) == 1
	case "up":
		away = true
	case "down":
	default:
		L.ArgError(3, `expected "half_up", "half_even", "up" or "down"`)
	}
	if away {
		kept.Add(kept, big.NewInt(int64(rest.Sign())))
	}
	return amount{kept, decimals}.push(L)
}
