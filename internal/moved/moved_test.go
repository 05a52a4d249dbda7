package moved

import (
	"testing"

	"github.com/tollbridge/tollbridge/internal/testkit"
)

func TestPaymentsThatCancelOutDoNotStand(t *testing.T) {
	debit := Payment{"debit", "1", "1.50", "EUR"}
	for other, want := range map[Payment]int{
		{"refund", "1", "1.5", "EUR"}: 0, {"topup", "1", "1.50", "EUR"}: 0,
		{"refund", "1", "1", "EUR"}: 2, {"refund", "2", "1.50", "EUR"}: 2, {"refund", "1", "1.50", "USD"}: 2, {"charge", "1", "1.50", "EUR"}: 2,
	} {
		testkit.Equal(t, len(Standing([]Payment{debit, other})), want)
	}
}
