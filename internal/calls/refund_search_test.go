package calls

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/backends"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// countingHistory counts the searches that pass over all of a subscriber's rows.
type countingHistory struct {
	store.Backend
	passes atomic.Int64
}

func (h *countingHistory) Payments(ctx context.Context, filter store.PaymentFilter) ([]store.Payment, error) {
	if filter.Subscriber != "" && filter.ID == "" {
		h.passes.Add(1)
	}
	return h.Backend.Payments(ctx, filter)
}

func TestListReadsEachSubscribersRefundsOnce(t *testing.T) {
	backend, err := backends.Open(store.Location{URL: store.Memory, MemoryBytes: 1 << 20})
	Must(t, err)
	history := &countingHistory{Backend: backend}
	c := contractOn(t, history)
	pay := func(money calllog.Money, exit calllog.Exit) (id string) {
		c.call(t, newRequest(), func(l *Log) (calllog.Exit, calllog.Reply) {
			_, reply := paysBy(l, calllog.Step{Kind: calllog.Payment, SessionID: "s", Money: money})
			id = PaymentID(l.last())
			return exit, reply
		})
		return id
	}
	for i := range 20 {
		subscriber := fmt.Sprint(i % 2)
		id := pay(calllog.Money{Action: calllog.Debit, Amount: "1.50", Unit: "EUR", Subscriber: subscriber}, calllog.Crashed)
		if i%7 == 0 {
			pay(calllog.Money{Action: calllog.Refund, Amount: fmt.Sprintf("0.%02d", i+1), Unit: "EUR", Subscriber: subscriber, RefundOf: id}, calllog.Returned)
		}
	}
	history.passes.Store(0)
	all, _, err := c.List("", 100)
	Must(t, err)
	Equal(t, len(all), 20)
	Equal(t, history.passes.Load(), 2)
	var left []string
	for _, o := range all {
		if o.Left != "" {
			left = append(left, o.Left)
		}
	}
	slices.Sort(left)
	Equal(t, fmt.Sprint(left), "[1.35 1.42 1.49]")
}
