package calls

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

const day = 24 * time.Hour

// debits is pays with an amount, and so with a row.
func debits(l *Log) (calllog.Exit, calllog.Reply) {
	money := calllog.Money{Action: calllog.Debit, Amount: "1.50", Unit: "EUR", Subscriber: "1"}
	return paysBy(l, calllog.Step{Kind: calllog.Payment, SessionID: "s", Money: money})
}

func onFakeClock(t *testing.T, test func(*testing.T, *contract)) {
	synctest.Test(t, func(t *testing.T) {
		c := newContract(t, store.Memory, 1<<20)
		c.Store.KeepPayments = 90 * day
		test(t, c)
	})
}

const toldPaid = "Your payment of 1.50 EUR was taken on 2000-01-01 00:00:00 UTC (payment id "

func TestKeyThatHasPaidLastsAsLongAsItsRow(t *testing.T) {
	onFakeClock(t, func(t *testing.T, c *contract) {
		paid, unpaid := newRequest(), newRequest()
		Equal(t, c.call(t, paid, debits)+c.call(t, unpaid, returns("a")), "senta")
		time.Sleep(89 * day)
		Contains(t, c.call(t, paid, debits), ErrPaid.Error(), toldPaid)
		Equal(t, c.call(t, unpaid, returns("b")), "b")

		refused, another := paid, paid
		refused.RawKey, refused.Key = paid.Key, ""
		Contains(t, c.call(t, refused, debits), toldPaid)
		another.User = "another"
		Equal(t, c.call(t, another, debits), "sent")

		_, err := c.Erase("1", "support")
		Must(t, err)
		Contains(t, c.call(t, paid, debits), toldPaid)
	})
}

func TestUserWithAKeyLifeMayUseAKeyAgainAfterIt(t *testing.T) {
	onFakeClock(t, func(t *testing.T, c *contract) {
		c.TermsOf = func(string) Terms { return Terms{KeyLife: 2 * day} }
		request := newRequest()
		Equal(t, c.call(t, request, debits), "sent")
		time.Sleep(2*day - time.Second)
		Contains(t, c.call(t, request, debits), toldPaid)
		time.Sleep(2 * time.Second)
		c.guard.options.TTL = 7 * day
		Equal(t, c.call(t, request, debits), "sent")
		time.Sleep(2*day + time.Second)
		Equal(t, c.call(t, request, debits), "sent") // and not the reply before
	})
}

func TestPaidKeyIsFoundAfterTheContractHasRespeltIt(t *testing.T) {
	asNumber, asText := newRequest(), newRequest()
	asNumber.Key, asNumber.RawKey = "7", "007"
	asText.Key, asText.RawKey = "007", "007"
	for _, tries := range [][2]Request{{asNumber, asText}, {asText, asNumber}, {asNumber, asNumber}} {
		onFakeClock(t, func(t *testing.T, c *contract) {
			Equal(t, c.call(t, tries[0], debits), "sent")
			time.Sleep(80 * day)
			Contains(t, c.call(t, tries[1], debits), toldPaid)
		})
	}
}

func TestTryThatWasFrozenWhileAnotherPaidAndExpiredDoesNotPay(t *testing.T) {
	onFakeClock(t, func(t *testing.T, c *contract) {
		request := newRequest()
		Contains(t, c.call(t, request, func(l *Log) (calllog.Exit, calllog.Reply) {
			Equal(t, c.call(t, request, debits), "sent")
			time.Sleep(2 * time.Hour)
			return debits(l)
		}), toldPaid)
	})
}

func TestKeyIsFoundAfterTheContractHasRespeltItTwice(t *testing.T) {
	onFakeClock(t, func(t *testing.T, c *contract) {
		request := newRequest()
		request.Key, request.RawKey = "7", "007"
		Equal(t, c.call(t, request, returns("first")), "first")
		request.Key = "7.0"
		Equal(t, c.call(t, request, returns("second")), "told first")
	})
}
