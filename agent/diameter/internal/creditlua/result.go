package creditlua

import (
	"cmp"
	"strconv"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/vm"
)

func invalidResult(bad *badValue) *lua.LTable {
	table := luaval.NewTable(0, 4)
	table.RawSetString("status", lua.LString(credit.NotTaken))
	table.RawSetString("reason", lua.LString("invalid"))
	table.RawSetString("message", lua.LString(bad.message))
	table.RawSetString("field", lua.LString(bad.field))
	return table
}

func notTakenResult(refusal *calls.Refusal) *lua.LTable {
	table := luaval.NewTable(0, 4)
	table.RawSetString("status", lua.LString(credit.NotTaken))
	table.RawSetString("reason", lua.LString(refusal.Reason))
	table.RawSetString("message", lua.LString(refusal.Message))
	table.RawSetString("limit", textOrNil(refusal.Limit))
	return table
}

func (m *Module) resultTable(L *lua.LState, e *event, asked *credit.Quantity, moves bool) *lua.LTable {
	tables := vm.TablesOf(L)
	code := lua.LNil
	session := lua.LNil
	answer := lua.LNil
	granted := lua.LNil
	enough := lua.LNil
	payment := lua.LNil
	if e.Exchange != nil {
		session = lua.LString(e.Request.SessionID)
		payment = textOrNil(e.PaymentID)
	}
	if e.Exchange != nil && e.Answer != nil {
		whole, _ := e.Answer.ResultCode()
		code = lua.LNumber(cmp.Or(e.Code, whole))
		answer = e.App.AnswerTable(L, e.Exchange)
	}
	if moves {
		granted = quantityValue(&e.Granted)
	}
	if e.EnoughCredit != nil {
		enough = lua.LBool(*e.EnoughCredit)
	}
	return tables.Record(m.resultShape,
		lua.LString(e.Status), textOrNil(e.Reason), textOrNil(e.message), code, session, answer,
		quantityValue(asked), granted, quantityValue(e.refunded), currencyValue(asked),
		quantityValue(e.Balance), currencyValue(e.Balance), quantityValue(e.Cost), currencyValue(e.Cost), textOrNil(e.CostUnit),
		enough, textOrNil(e.FinalAction), textOrNil(e.RefundInformation), payment)
}

func textOrNil(text string) lua.LValue {
	if text == "" {
		return lua.LNil
	}
	return lua.LString(text)
}

// quantityValue gives money as a string, and a count as a number wherever that is exact.
func quantityValue(q *credit.Quantity) lua.LValue {
	if q == nil {
		return lua.LNil
	}
	text := q.Decimal()
	if q.Unit != credit.Money {
		if count, err := strconv.ParseInt(text, 10, 54); err == nil {
			return lua.LNumber(count)
		}
	}
	return lua.LString(text)
}

func currencyValue(q *credit.Quantity) lua.LValue {
	if q == nil {
		return lua.LNil
	}
	return textOrNil(q.Currency.Code)
}
