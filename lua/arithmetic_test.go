package lua_test

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestMoneyArithmetic(t *testing.T) {
	eval := evaluator(t)
	for expression, want := range map[string]string{
		`money.add("0.1", "0.20")`:                                         `{"0.30"}`,
		`money.add("9007199254740993", 1)`:                                 `{"9007199254740994"}`,
		`money.subtract(".5", "0.50")`:                                     `{"0.00"}`,
		`money.subtract(1, "+1.01")`:                                       `{"-0.01"}`,
		`money.multiply("-.5", 3)`:                                         `{"-1.5"}`,
		`money.round("-0.004", 2)`:                                         `{"0.00"}`,
		`money.round(3, 2, "up")`:                                          `{"3.00"}`,
		`money.round(money.multiply("12345678.123456", "0.123456789"), 2)`: `{"1524157.78"}`,
		`money.add(0.1, 1)`:                                                "decimal string or a whole number",
		`money.add(1, 2^53)`:                                               "decimal string or a whole number",
		`money.add("1e3", 1)`:                                              "such as 12.50",
		`money.add("-.", 1)`:                                               "such as 12.50",
		`money.round("1", -1)`:                                             "from 0 to 64",
		`money.round("1", 2, "nearest")`:                                   "half_even",
	} {
		Contains(t, eval(expression), want)
	}
	for value, want := range map[string]string{
		"5.5": `"6", "6", "6", "5"`, "2.5": `"3", "2", "3", "2"`, "1.6": `"2", "2", "2", "1"`, "1.1": `"1", "1", "2", "1"`,
		"-1.0": `"-1", "-1", "-1", "-1"`, "-2.5": `"-3", "-2", "-3", "-2"`, "-5.5": `"-6", "-6", "-6", "-5"`,
	} {
		Equal(t, eval(fmt.Sprintf(`money.round(%q, 0), money.round(%[1]q, 0, "half_even"), money.round(%[1]q, 0, "up"), money.round(%[1]q, 0, "down")`, value)), "{"+want+"}")
	}
}

func TestMoneyArithmeticAgreesWithFractions(t *testing.T) {
	eval, random := evaluator(t), rand.New(rand.NewPCG(16, 1))
	for range 200 {
		a, b := big.NewRat(random.Int64()-1<<62, 100), big.NewRat(random.Int64N(1e6)-5e5, 1000)
		got := eval(fmt.Sprintf("money.add(%q, %q), money.subtract(%[1]q, %[2]q), money.multiply(%[1]q, %[2]q)", a.FloatString(2), b.FloatString(3)))
		Equal(t, got, fmt.Sprintf("{%q, %q, %q}", new(big.Rat).Add(a, b).FloatString(3), new(big.Rat).Sub(a, b).FloatString(3), new(big.Rat).Mul(a, b).FloatString(5)))
	}
}
