package diameter

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/field"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// readPayment reads the option with which a script declares what its request moves.
func readPayment(value lua.LValue) (*exchange.Declaration, error) {
	if value == lua.LFalse {
		return &exchange.Declaration{}, nil
	}
	table, isTable := value.(*lua.LTable)
	if !isTable {
		return nil, errors.New("payment must be a table with action, subscriber, amount and currency, or false for a request that moves nothing")
	}
	names, given := []string{"action", "subscriber", "amount", "currency"}, map[string]string{}
	for key, value := range luaval.Pairs(table) {
		if !slices.Contains(names, key.String()) {
			return nil, field.Within("payment", field.Unknown(key.String(), names...))
		}
		if number, isNumber := value.(lua.LNumber); !isNumber || number == lua.LNumber(int32(number)) {
			given[key.String()], _ = luaval.ToString(value) // any other number may have lost digits
		}
	}
	declared, err := declarationOf(given)
	if err != nil {
		return nil, fmt.Errorf("payment: %w", err)
	}
	return declared, nil
}

func declarationOf(given map[string]string) (*exchange.Declaration, error) {
	action := calllog.Action(given["action"])
	if action != calllog.Debit && action != calllog.Refund && action != calllog.TopUp {
		return nil, errors.New(`action must be "debit", "refund" or "topup"`)
	}
	subscriber, isValid := credit.ParseIdentity(strings.TrimPrefix(given["subscriber"], "tel:"))
	if !isValid {
		return nil, errors.New("subscriber must be a string of up to 15 digits")
	}
	currency, err := credit.ParseCurrency(given["currency"])
	if err != nil {
		return nil, err
	}
	amount, err := credit.ParseAmount(given["amount"], currency, 0)
	return &exchange.Declaration{Action: action, Subscriber: subscriber, Amount: amount}, err
}

// UnitName spells a currency or a kind of unit as the history does. It gives "" for neither.
func UnitName(text string) string {
	if _, isCount := credit.UnitNamed(strings.ToLower(text)); isCount {
		return strings.ToLower(text)
	}
	currency, _ := credit.ParseCurrency(text)
	return currency.Code
}
