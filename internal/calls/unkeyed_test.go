package calls

import (
	"fmt"
	"testing"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestACallWithoutAKeyStoresOnlyItsPayments(t *testing.T) {
	c := newContract(t, store.Memory, 1<<20)
	writes := func() float64 {
		return Sum(Scrape(c.registry), `tollbridge_store_duration_seconds_count{action="write"`)
	}
	l := c.guard.Unkeyed(func() *Request { return &Request{Operation: "Raw", Timeout: Patience} })
	Equal(t, l.Summary().Progress, calllog.NothingSent)

	for range 1000 {
		_, err := takeStep(l, calllog.Step{Kind: calllog.Repeatable}, &granted)
		Must(t, err)
	}
	Equal(t, fmt.Sprint(l.Summary().Standing, " ", len(l.unstored), l.HasPaid(), writes()), "not_carried_out 1 false 0")
	_, err := takeStep(l, calllog.Step{Kind: calllog.Request}, nil)
	Must(t, err)
	Equal(t, fmt.Sprint(l.Summary().Standing, " ", writes()), "unknown 0")

	debits(l)
	Equal(t, fmt.Sprint(calllog.ListPayments(l.Payments()), " ", l.HasPaid(), writes()), "debit of 1.50 EUR true 1")
	l.End(calllog.Crashed)
	listed, _, err := c.List("", 10)
	Must(t, err)
	Equal(t, fmt.Sprint(len(listed), listed[0].Operation, listed[0].State), "1Rawanswered")
}
