package credit

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/codec"
)

// maxExponent is far beyond any currency. It keeps a peer from asking for a huge number.
const maxExponent = 64

// Unit is what a quantity counts, as the code of its AVP.
type Unit uint32

// The members of Requested-Service-Unit (RFC 8506, section 8.18).
const (
	Money        Unit = avp.CCMoney
	Seconds      Unit = avp.CCTime
	Octets       Unit = avp.CCTotalOctets
	InputOctets  Unit = avp.CCInputOctets
	OutputOctets Unit = avp.CCOutputOctets
	Events       Unit = avp.CCServiceSpecificUnits
)

func units() []Unit { return []Unit{Money, Events, Seconds, Octets, InputOctets, OutputOctets} }

// Quantity is an exact amount of money, or a count of units.
type Quantity struct {
	Unit     Unit
	Currency Currency // of money; its Code is empty if the peer named none
	digits   *big.Int
	exponent int
}

// ParseAmount reads a positive decimal that has no more decimals than the currency allows.
func ParseAmount(text string, currency Currency, maxDecimals int) (Quantity, error) {
	text = strings.TrimSpace(text)
	unsigned, negative := strings.CutPrefix(text, "-")
	whole, fraction, _ := strings.Cut(strings.TrimPrefix(unsigned, "+"), ".")
	if !isDigits(whole + fraction) {
		return Quantity{}, errors.New("amount must be a decimal such as 12.50")
	}
	whole = strings.TrimLeft(whole, "0")
	fraction = strings.TrimRight(fraction, "0")
	if negative || whole+fraction == "" {
		return Quantity{}, errors.New("amount must be above zero")
	}
	if currency.AnyDecimals {
		maxDecimals = maxExponent
	}
	maxDecimals = min(max(maxDecimals, currency.Decimals), maxExponent)
	if len(fraction) > maxDecimals {
		return Quantity{}, fmt.Errorf("amount has more than %d decimals", maxDecimals)
	}
	// Some servers ignore Exponent and count minor units, so 1.5 EUR goes out as 150.
	fraction += strings.Repeat("0", max(0, currency.Decimals-len(fraction)))
	digits, err := strconv.ParseInt(whole+fraction, 10, 64)
	if err != nil {
		return Quantity{}, errors.New("amount has too many digits")
	}
	return Quantity{Money, currency, big.NewInt(digits), -len(fraction)}, nil
}

// ParseUnits reads a positive count that fits the unit's AVP.
func ParseUnits(text string, unit Unit) (Quantity, error) {
	most := uint64(math.MaxUint64)
	if unit == Seconds {
		most = math.MaxUint32
	}
	count, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil || count == 0 || count > most {
		return Quantity{}, fmt.Errorf("units must be a whole number from 1 to %d", most)
	}
	return Quantity{Unit: unit, digits: new(big.Int).SetUint64(count)}, nil
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

// Zero is nothing of the same unit.
func (q Quantity) Zero() Quantity {
	return Quantity{Unit: q.Unit, Currency: q.Currency, digits: new(big.Int)}
}

// IsZero reports whether the quantity is nothing.
func (q Quantity) IsZero() bool { return q.digits.Sign() == 0 }

// Minus subtracts by value: 2.5 is 2.50.
func (q Quantity) Minus(other Quantity) Quantity {
	exponent := min(q.exponent, other.exponent)
	return Quantity{q.Unit, q.Currency, new(big.Int).Sub(q.scaled(exponent), other.scaled(exponent)), exponent}
}

// Negated has the other sign.
func (q Quantity) Negated() Quantity { return q.Zero().Minus(q) }

// Plus adds by value.
func (q Quantity) Plus(other Quantity) Quantity { return q.Minus(other.Negated()) }

// Sign gives -1, 0 or 1.
func (q Quantity) Sign() int { return q.digits.Sign() }

// Fits reports whether the quantity can be written to its AVP.
func (q Quantity) Fits() bool {
	switch q.Unit {
	case Money:
		return q.digits.IsInt64()
	case Seconds:
		return q.digits.BitLen() <= 32
	}
	return q.digits.IsUint64()
}

// QuantityOf is the reverse of Decimal. It reports false for other text.
func QuantityOf(decimal string, unit Unit, currency Currency) (Quantity, bool) {
	whole, fraction, _ := strings.Cut(decimal, ".")
	digits, ok := new(big.Int).SetString(whole+fraction, 10)
	return Quantity{unit, currency, digits, -len(fraction)}, ok
}

var unitNames = map[Unit]string{
	Money: "money", Events: "events", Seconds: "seconds", Octets: "octets", InputOctets: "input_octets", OutputOctets: "output_octets",
}

// Name is what scripts call the unit.
func (u Unit) Name() string { return unitNames[u] }

// UnitNamed finds a unit other than money.
func UnitNamed(name string) (Unit, bool) {
	for unit, known := range unitNames {
		if name == known && unit != Money {
			return unit, true
		}
	}
	return 0, false
}

// UnitName is the currency's code, or the unit's name.
func (q Quantity) UnitName() string {
	if q.Unit == Money {
		return q.Currency.Code
	}
	return q.Unit.Name()
}

// QuantityIn is the reverse of Decimal and UnitName. For other text it reports false, and gives nothing.
func QuantityIn(decimal, unitName string) (Quantity, bool) {
	unit, isCount := UnitNamed(unitName)
	currency, err := ParseCurrency(unitName)
	if !isCount {
		unit = Money
	}
	q, ok := QuantityOf(decimal, unit, currency)
	if !ok {
		return q.Zero(), false
	}
	return q, isCount || err == nil
}

// Compare gives -1, 0 or 1.
func (q Quantity) Compare(other Quantity) int {
	exponent := min(q.exponent, other.exponent)
	return q.scaled(exponent).Cmp(other.scaled(exponent))
}

func (q Quantity) scaled(exponent int) *big.Int {
	if q.exponent == exponent {
		return q.digits
	}
	scale := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(q.exponent-exponent)), nil)
	return scale.Mul(scale, q.digits)
}

// Decimal has the currency's decimals, and more where the value needs them. It never rounds.
func (q Quantity) Decimal() string {
	decimals := max(0, -q.exponent)
	text, negative := strings.CutPrefix(spell(q.scaled(-decimals)), "-")
	text = strings.Repeat("0", max(0, decimals+1-len(text))) + text
	text, fraction := text[:len(text)-decimals], strings.TrimRight(text[len(text)-decimals:], "0")
	fraction += strings.Repeat("0", max(0, q.Currency.Decimals-len(fraction)))
	if fraction != "" {
		text += "." + fraction
	}
	if negative {
		return "-" + text
	}
	return text
}

// spell is n.String, which takes several times as long.
func spell(n *big.Int) string {
	if n.IsInt64() {
		return strconv.FormatInt(n.Int64(), 10)
	}
	return n.String()
}

// String is for people: "1.50 EUR" or "3 units".
func (q Quantity) String() string {
	if q.Unit != Money {
		return q.Decimal() + " units"
	}
	return strings.TrimSpace(q.Decimal() + " " + q.Currency.Code)
}

func (q Quantity) avp() *diam.AVP {
	switch q.Unit {
	case Money:
		value := group(avp.UnitValue, mandatory(avp.ValueDigits, datatype.Integer64(q.digits.Int64())), mandatory(avp.Exponent, datatype.Integer32(q.exponent)))
		return group(avp.CCMoney, value, unsigned(avp.CurrencyCode, q.Currency.Number))
	case Seconds:
		return unsigned(avp.CCTime, uint32(q.digits.Uint64()))
	}
	return mandatory(uint32(q.Unit), datatype.Unsigned64(q.digits.Uint64()))
}

// readQuantity reads the data of a unit's AVP. Money may also be a Cost-Information or a Remaining-Balance.
func readQuantity(unit Unit, data codec.AVPs, assumed Currency) (Quantity, bool) {
	if unit != Money {
		return Quantity{Unit: unit, digits: new(big.Int).SetBytes(data)}, len(data) == 8 || len(data) == 4
	}
	q, value := Quantity{Unit: Money, Currency: assumed}, data.Find(avp.UnitValue)
	digits := value.Find(avp.ValueDigits)
	if !isWhole(data) || !isWhole(value) || len(digits) != 8 {
		return q, false
	}
	exponent, hasExponent := value.Uint32(avp.Exponent)
	number, hasCurrency := data.Uint32(avp.CurrencyCode)
	if hasCurrency && (number != assumed.Number || assumed.Code == "") {
		q.Currency = currencyOf(number)
	}
	q.digits = big.NewInt(int64(binary.BigEndian.Uint64(digits)))
	q.exponent = int(int32(exponent))
	// An Exponent of the wrong length must not count as 0, and 12.50 as 1250.
	sound := hasExponent == (value.Find(avp.Exponent) != nil) && hasCurrency == (data.Find(avp.CurrencyCode) != nil)
	return q, sound && q.exponent >= -maxExponent && q.exponent <= maxExponent
}

func isWhole(avps codec.AVPs) bool {
	_, whole := avps.Count()
	return whole
}
