package calllog

import (
	"testing"

	"github.com/tollbridge/tollbridge/internal/testkit"
)

func TestPaymentsThatCancelOutDoNotStand(t *testing.T) {
	debit := Money{Action: "debit", Subscriber: "1", Amount: "1.50", Unit: "EUR"}
	for other, want := range map[Money]int{
		{Action: "refund", Subscriber: "1", Amount: "1.5", Unit: "EUR"}: 0, {Action: "topup", Subscriber: "1", Amount: "1.50", Unit: "EUR"}: 0,
		{Action: "refund", Subscriber: "1", Amount: "1", Unit: "EUR"}: 2, {Action: "refund", Subscriber: "2", Amount: "1.50", Unit: "EUR"}: 2, {Action: "refund", Subscriber: "1", Amount: "1.50", Unit: "USD"}: 2, {Action: "charge", Subscriber: "1", Amount: "1.50", Unit: "EUR"}: 2,
	} {
		testkit.Equal(t, len(NotUndone([]Money{debit, other})), want)
	}
}
