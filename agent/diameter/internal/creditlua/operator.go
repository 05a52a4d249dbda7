package creditlua

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

const (
	refundOperation = "operator:refund"
	// refundTime bounds the wait for a turn and one request. The DiameterApp's own timeout is usually far shorter.
	refundTime = 15 * time.Second
)

// Refund makes an operator's refund as a keyed call of the payment's user. Its error is one of calls.Guard.Run.
func (m *Module) Refund(ctx context.Context, payment *store.Payment, order calls.RefundOrder) (result calls.RefundResult, _ error) {
	id := "operator-" + strings.ToLower(rand.Text()[:12])
	request := &calls.Request{
		User: payment.User, Operation: refundOperation, Key: order.Key(payment.ID), Fingerprint: "refund", ID: id, Timeout: refundTime,
		Arguments: func() map[string]string {
			return map[string]string{"payment": payment.ID, "by": order.By, "note": order.Note}
		},
	}
	response, err := m.Keeper.Replay.Run(ctx, request, func(log *calls.Log) (calllog.Exit, calllog.Reply) {
		call := logic.Upkeep(id, refundOperation, time.Now().Add(refundTime), m.Keeper.Logger)
		call.User, call.Log = payment.User, log
		return m.refundFor(call, payment, order)
	})
	if err != nil {
		return result, err
	}
	if response.Code != "" && response.Code != calls.RefundUnsent && response.Code != calls.RefundUnknown {
		response.Code = calls.RefundRefused // which is also what a refund that was reversed comes to
	}
	if response.Code != "" {
		return calls.RefundResult{Status: response.Code, Message: response.Reason, IsRepeat: response.Source != calls.First}, nil
	}
	err = json.Unmarshal([]byte(response.Body), &result)
	result.IsRepeat = response.Source != calls.First
	return result, err
}

// refundFor takes the place of a script.
func (m *Module) refundFor(call *logic.Call, payment *store.Payment, order calls.RefundOrder) (calllog.Exit, calllog.Reply) {
	o, e, err := m.refundPayment(call, orderTable(payment, order), purpose{by: order.By, why: order.Note})
	refusal, isRefused := errors.AsType[*calls.Refusal](err)
	switch {
	case isRefused && refusal.Reason == unavailable:
		return calllog.Hindered, calllog.Reply{Code: calls.RefundUnsent, Reason: refusal.Message}
	case err != nil:
		return calllog.Raised, calllog.Reply{Code: calls.RefundRefused, Reason: err.Error()}
	case e.Outcome == peer.Unknown:
		return calllog.Crashed, calllog.Reply{Code: calls.RefundUnknown, Reason: e.Trouble().Error()}
	case e.Outcome == peer.NotCarriedOut:
		return calllog.Hindered, calllog.Reply{Code: calls.RefundUnsent, Reason: e.Trouble().Error()}
	case e.Status == credit.Refused:
		return calllog.Raised, calllog.Reply{Code: calls.RefundRefused, Reason: fmt.Sprintf("the charging system refused it with %d; to try anew, give another reference", e.Code)}
	}
	body, _ := json.Marshal(calls.RefundResult{ // every field can be encoded
		Status: calls.RefundDone, ID: e.PaymentID, Requested: o.Asked.Decimal(), Moved: e.Granted.Decimal(), Currency: o.Asked.UnitName(),
	})
	return calllog.Returned, calllog.Reply{Body: string(body)}
}

// orderTable is the order as a script would give it.
func orderTable(payment *store.Payment, order calls.RefundOrder) *lua.LTable {
	context, options := credit.ReadService(payment.Service)
	amountField := "amount"
	if _, isCount := credit.UnitNamed(payment.Currency); isCount {
		amountField = "units"
	}
	_, fraction, _ := strings.Cut(payment.Moved, ".")
	table := luaval.NewTable(0, 8)
	for name, text := range map[string]string{
		"payment": payment.ID, amountField: order.Amount, "reference": "refund/" + order.Key(payment.ID),
		"service_context": cmp.Or(order.ServiceContext, context), "rating_group": cmp.Or(order.RatingGroup, options.Get("rating_group")),
		"service_identifier": options.Get("service_identifier"),
	} {
		table.RawSetString(name, textOrNil(text))
	}
	table.RawSetString("mscc", lua.LBool(options.Has("mscc") || order.RatingGroup != ""))
	table.RawSetString("max_decimals", lua.LNumber(len(fraction)))
	return table
}
