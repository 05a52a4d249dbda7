//go:build soak

package soak

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tollbridge/tollbridge/internal/calls"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// debit is a ledger's entry, and its place there.
type debit struct {
	ocs.Entry
	ledger int
	end    int64
}

// books is what the OCSs, the event records and the list of outcomes say.
type books struct {
	debits   map[string]debit // by subscriber and reference
	recorded map[string]bool  // by Session-Id
	outcomes []calls.Outcome
	listed   map[string]bool // by user, key and Session-Id
}

func (n *network) ledgerSizes() (sizes [2]int64) {
	for i := range sizes {
		if info, err := os.Stat(n.file("ledger", i)); err == nil {
			sizes[i] = info.Size()
		}
	}
	return sizes
}

// books fails the test for any charge that was debited twice.
func (n *network) books() *books {
	b := &books{debits: map[string]debit{}, recorded: map[string]bool{}, outcomes: n.replicas[0].Load().Outcomes(n.t), listed: map[string]bool{}}
	for i := range 2 {
		var end int64
		for line := range strings.Lines(ReadFile(n.t, n.file("ledger", i))) {
			end += int64(len(line))
			entry := Ledger(n.t, line)[0]
			if first, twice := b.debits[entry.Subscriber+entry.Reference]; twice || entry.Action != "debit" {
				n.t.Errorf("doubled: %+v and %+v", first, entry)
			}
			b.debits[entry.Subscriber+entry.Reference] = debit{entry, i, end}
		}
		for line := range strings.Lines(ReadFile(n.t, n.file("records", i))) {
			_, rest, _ := strings.Cut(line, `"sessionId":"`)
			session, _, _ := strings.Cut(rest, `"`)
			b.recorded[session] = true
		}
	}
	for _, o := range b.outcomes {
		b.listed[o.User+o.Key+o.SessionID] = true
	}
	return b
}

func (b *books) debitOf(c *charge) (d debit, debited bool) {
	d, debited = b.debits[c.subscriber()+c.reference()]
	return d, debited
}

func (b *books) lists(c *charge, d debit) bool { return b.listed[c.user()+c.reference()+d.SessionID] }

func (c *charge) got(claims ...claim) bool {
	return slices.ContainsFunc(c.replies, func(r reply) bool { return slices.Contains(claims, r.claim) })
}

// isTrue judges one reply.
func (b *books) isTrue(c *charge, r reply) bool {
	d, debited := b.debitOf(c)
	switch r.claim {
	case receipt:
		// A settlement gives no balance.
		matches := func(balance string) bool { return r.text == fmt.Sprintln(d.Reference, d.Amount, d.SessionID, balance) }
		return debited && b.recorded[d.SessionID] && (matches(d.Balance) || matches(""))
	case refused:
		return !debited && c.subscriber() == emptyAccount
	case taken:
		return debited
	case notSent:
		return !debited || d.end > r.earlier[d.ledger] // only another try may have made it, and not before this one
	}
	return r.claim != nonsense
}

func (b *books) reconcile(t *testing.T, all []charge) map[string]int {
	counts := map[string]int{}
	for i := range all {
		c := &all[i]
		d, debited := b.debitOf(c)
		for _, r := range c.replies {
			if counts["replies: "+string(r.claim)]++; !b.isTrue(c, r) {
				t.Errorf("charge %d got the untrue reply %+v; the ledger has %+v", i, r, d)
			}
		}
		switch {
		case !debited:
			counts["not debited"]++
		case d.Amount != asInLedger(amountOf(i)):
			t.Errorf("charge %d was debited as %+v", i, d)
		case c.got(receipt):
			counts["debited and told"]++
		case !c.got(unknown, taken, noReply):
			t.Errorf("charge %d was debited, and every reply denied it: %+v", i, c.replies)
		case b.lists(c, d):
			counts["debited and listed"]++
		case b.recorded[d.SessionID] && c.got(noReply):
			counts["debited, and the caller left before its receipt"]++
		default:
			t.Errorf("charge %d was debited, and is neither told nor listed: %+v", i, c.replies)
		}
	}
	Equal(t, counts["not debited"]+len(b.debits), len(all)) // so no debit belongs to no charge
	for _, seen := range []string{"debited and listed", "replies: " + string(unknown), "replies: " + string(notRun), "replies: " + string(noReply), "replies: " + string(refused)} {
		if counts[seen] == 0 || counts["debited and told"] < len(all)*3/4 {
			t.Errorf("the run shows too little of %q", seen)
		}
	}
	return counts
}

// settleAndRetry does the operator's part from the ledgers. Then every caller without a result tries once more, and must get the true one.
func (n *network) settleAndRetry(before *books, all []charge) map[string]int {
	sessions := map[string]bool{}
	for _, d := range before.debits {
		sessions[d.SessionID] = true
	}
	for _, o := range before.outcomes {
		n.replicas[1].Load().Settle(o.ID, fmt.Sprintf(`{"carried_out": %v}`, sessions[o.SessionID])).Want(n.t, 200)
	}
	var open []*charge
	for i := range all {
		if !all[i].got(receipt, refused) {
			open = append(open, &all[i])
		}
	}
	Parallel(16, len(open), func(i int) { open[i].send(n, i) })
	after := n.books()
	counts := map[string]int{"outcomes settled": len(before.outcomes), "retried at the end": len(open), "debits at the end": len(after.debits)}
	for _, c := range open {
		if !c.got(receipt, refused) || !after.isTrue(c, c.replies[len(c.replies)-1]) {
			n.t.Errorf("after settling, charge %d got %+v", c.number, c.replies)
		}
	}
	Equal(n.t, len(after.outcomes), 0)
	paid := n.database.SQL(n.t, "SELECT count(*) FROM tollbridge_payments WHERE state = 'done'")
	Equal(n.t, paid, fmt.Sprint(len(after.debits)))
	return counts
}
