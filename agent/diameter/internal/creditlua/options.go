package creditlua

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/field"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// defaultServiceContext is 3GPP's for short messages, which most charging systems accept for one-time events.
const defaultServiceContext = "32274@3gpp.org"

// options are the argument of a function of tollbridge.credit.
type options struct {
	credit.Order
	route string
	app   *exchange.App
	final reservation.Finality
	// serverQuota lets the server decide how much a reservation holds.
	serverQuota bool
	timeout     time.Duration
	keepPartial bool
	maxDecimals int
}

// badValue is a mistake in what is usually a caller's data. It is a result, where the script's own mistakes are errors.
type badValue struct{ field, message string }

func (b *badValue) Error() string { return b.message }

func eventOptions() []string {
	return []string{
		"msisdn", "imsi", "amount", "currency", "max_decimals", "units", "unit", "reference", "service_context", "service_identifier",
		"rating_group", "mscc", "refund_information", "partial", "avps", "service_avps", "route", "timeout",
	}
}

func checkNames(table *lua.LTable, known []string) error {
	for key := range luaval.Pairs(table) {
		if !slices.Contains(known, key.String()) {
			return field.Unknown(key.String(), known...)
		}
	}
	return nil
}

func (m *Module) readOptions(action credit.Action, table *lua.LTable) (*options, error) {
	o := &options{Order: credit.Order{Action: action, Context: defaultServiceContext}}
	if err := o.readSettings(table); err != nil {
		return nil, err
	}
	var err error
	o.app, err = m.App(o.route)
	if err == nil {
		err = m.readExtras(o, table)
	}
	if err == nil {
		err = o.readQuantity(table)
	}
	if err != nil {
		return nil, err
	}
	return o, o.readSubscriber(table)
}

func (o *options) readSettings(table *lua.LTable) error {
	for key, value := range luaval.Pairs(table) {
		if err := o.readSetting(key.String(), value); err != nil {
			return err
		}
	}
	if table.RawGetString("mscc") == lua.LNil {
		o.MultipleServices = o.RatingGroup != nil
	}
	return nil
}

func (m *Module) readExtras(o *options, table *lua.LTable) (err error) {
	o.Extra, err = m.Encode(o.app.Dictionary, table.RawGetString("avps"))
	if err != nil {
		return field.Within("avps", err)
	}
	o.ServiceExtra, err = m.Encode(o.app.Dictionary, table.RawGetString("service_avps"))
	if err != nil {
		return field.Within("service_avps", err)
	}
	return o.Validate()
}

func (o *options) readSetting(name string, value lua.LValue) (err error) {
	switch name {
	case "reference":
		o.Reference, err = readText(name, value)
	case "service_context":
		o.Context, err = readText(name, value)
	case "refund_information":
		o.RefundInformation, err = readText(name, value)
	case "service_identifier":
		o.ServiceID, err = readIdentifier(name, value)
	case "rating_group":
		o.RatingGroup, err = readIdentifier(name, value)
	case "mscc":
		o.MultipleServices, err = field.Flag(name, value)
	case "partial":
		o.keepPartial = value == lua.LString("keep")
		if !o.keepPartial && value != lua.LString("refund") {
			err = errors.New(`partial must be "refund" or "keep"`)
		}
	case "route":
		o.route = value.String()
	case "timeout":
		o.timeout, err = field.Timeout(value)
	case "max_decimals":
		var decimals uint32
		decimals, err = field.Uint32(name, value)
		o.maxDecimals = int(decimals)
	case "final":
		o.final, err = readFinality(value)
	case "quota":
		o.serverQuota = true
		if value != lua.LString("server") {
			err = errors.New(`quota must be "server"`)
		}
	}
	return err
}

func readIdentifier(name string, value lua.LValue) (*uint32, error) {
	id, err := field.Uint32(name, value)
	return &id, err
}

func readFinality(value lua.LValue) (reservation.Finality, error) {
	switch value {
	case lua.LTrue:
		return reservation.Final, nil
	case lua.LFalse:
		return reservation.NotFinal, nil
	case lua.LString("if_all"):
		return reservation.FinalIfAll, nil
	}
	return 0, errors.New(`final must be true, false or "if_all"`)
}

// readText takes a number only if it is certainly exact.
func readText(name string, value lua.LValue) (string, error) {
	if n, ok := value.(lua.LNumber); ok && float64(n) == math.Trunc(float64(n)) && math.Abs(float64(n)) < 1<<53 {
		return luaval.FormatNumber(float64(n)), nil
	}
	if text, ok := value.(lua.LString); ok {
		return string(text), nil
	}
	return "", fmt.Errorf("%s must be a string or a whole number", name)
}

// parseField leaves into alone if the field is absent.
func parseField[T any](table *lua.LTable, name string, into *T, parse func(string) (T, error)) error {
	value := table.RawGetString(name)
	if value == lua.LNil {
		return nil
	}
	text, err := readText(name, value)
	if err == nil {
		*into, err = parse(text)
	}
	if err != nil {
		return &badValue{name, err.Error()}
	}
	return nil
}

func (o *options) readSubscriber(table *lua.LTable) error {
	identity := func(mistake string) func(string) (string, error) {
		return func(text string) (string, error) {
			if digits, ok := credit.ParseIdentity(text); ok {
				return digits, nil
			}
			return "", errors.New(mistake)
		}
	}
	err := cmp.Or(
		parseField(table, "msisdn", &o.MSISDN, identity("msisdn must be an international number of up to 15 digits")),
		parseField(table, "imsi", &o.IMSI, identity("imsi must be up to 15 digits")))
	if err == nil && o.NeedsSubscriber() {
		return &badValue{"msisdn", "msisdn is missing"}
	}
	return err
}

func (o *options) readQuantity(table *lua.LTable) error {
	has := func(name string) bool { return table.RawGetString(name) != lua.LNil }
	if err := parseField(table, "currency", &o.Currency, credit.ParseCurrency); err != nil {
		return err
	}
	var asked credit.Quantity
	switch {
	case o.serverQuota && (has("amount") || has("units")):
		return errors.New(`with quota = "server", give neither an amount nor units`)
	case o.serverQuota:
		return o.expectQuota(table.RawGetString("unit"))
	case has("amount") && has("units"):
		return errors.New("give an amount or units, not both")
	case has("amount") && !has("currency"):
		return &badValue{"currency", "currency is missing"}
	case has("amount"):
		o.Asked = &asked
		return parseField(table, "amount", &asked, func(text string) (credit.Quantity, error) {
			return credit.ParseAmount(text, o.Currency, o.maxDecimals)
		})
	case has("units"):
		unit, err := readUnit(table.RawGetString("unit"))
		if err != nil {
			return err
		}
		o.Asked = &asked
		return parseField(table, "units", &asked, func(text string) (credit.Quantity, error) { return credit.ParseUnits(text, unit) })
	case o.Action == credit.Debit || o.Action == credit.Refund:
		return &badValue{"amount", "amount is missing"}
	}
	return nil
}

// expectQuota makes Asked nothing, in the kind of unit that is taken if the server grants several.
func (o *options) expectQuota(unitName lua.LValue) error {
	unit, err := readUnit(unitName)
	if unitName == lua.LNil && o.Currency.Code != "" {
		unit = credit.Money
	}
	nothing, _ := credit.QuantityOf("0", unit, o.Currency)
	o.Asked = &nothing
	return err
}

func readUnit(name lua.LValue) (credit.Unit, error) {
	if name == lua.LNil {
		return credit.Events, nil
	}
	if unit, ok := credit.UnitNamed(name.String()); ok {
		return unit, nil
	}
	return 0, errors.New(`unit must be "events", "seconds", "octets", "input_octets" or "output_octets"`)
}
