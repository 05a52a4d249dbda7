package luatest

import (
	"fmt"
	"math/big"
	"strings"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/logic"
)

// mishap is what goes wrong at an event. Its text takes the event's name.
type mishap string

const (
	nothing     mishap = ""
	notSent     mishap = "%s cannot be sent"
	requestLost mishap = "%s is lost"
	answerLost  mishap = "the answer to %s is lost"
	answerLate  mishap = "the answer to %s is late"
	refused     mishap = "%s is refused"
	grantedHalf mishap = "%s is granted in part"
	crash       mishap = "the gateway stops after %s"
)

// event is a request or a write to the store.
type event struct {
	name    string
	mishaps []mishap
}

// fault is a mishap at an action's event of this index.
type fault struct {
	at     int
	mishap mishap
}

// maxEvents bounds the work for an advance over years.
const maxEvents = 200

// tryFaults runs a case up to each of its actions in turn, and there tries every fault.
func (r *Runner) tryFaults(script *logic.File, wanted int, result *Result) {
	var report findings
	for number := range r.pass.actions {
		smooth := r.newTrial(number+1, fault{}, nil)
		r.execute(script, wanted, smooth)
		report.judge(smooth, smooth, "even if nothing goes wrong")
		if len(smooth.events) > maxEvents {
			result.Warnings = append(result.Warnings, fmt.Sprintf("faults were tried at only the first %d of %d steps", maxEvents, len(smooth.events)))
		}
		for at, e := range smooth.events[:min(len(smooth.events), maxEvents)] {
			for _, m := range e.mishaps {
				rough := r.newTrial(number+1, fault{at, m}, smooth)
				r.execute(script, wanted, rough)
				report.judge(rough, smooth, "if "+fmt.Sprintf(string(m), e.name))
				result.Faults++
			}
		}
	}
	if len(report.lines) > 0 {
		result.Failure = strings.Join(report.lines, "\n")
		result.Log = ""
	}
}

// findings has the first example of each mistake.
type findings struct {
	lines []string
	seen  map[string]bool
}

func (f *findings) add(mistake, condition, detail string) {
	if f.seen[mistake] {
		return
	}
	if f.seen == nil {
		f.seen = map[string]bool{}
	}
	f.seen[mistake] = true
	f.lines = append(f.lines, mistake+" "+condition+".", "  "+detail)
}

func (f *findings) judge(t, smooth *trial, condition string) {
	payments := t.payments()
	if t.paysTwice(smooth) {
		detail := "Carried out: " + calllog.ListPayments(payments) + "."
		if t.call != nil && !t.call.HasKey {
			detail += " The operation has no replay key."
		}
		f.add(t.title+" pays twice", condition, detail)
		return
	}
	if t.keepsMoneyBehindFault() {
		f.add(t.title+" keeps money behind a fault", condition, fmt.Sprintf("Carried out: %s. The caller gets: %s", calllog.ListPayments(payments), t.lastFault))
	}
	if t.call == nil && t.leavesPaymentListed() {
		f.add(t.title+" leaves a payment on the operator's list", condition, "Carried out: "+calllog.ListPayments(payments)+". "+t.lastFault)
	}
}

// total sums up payments of one account in one direction.
type total struct {
	count        int
	sum, largest big.Rat
}

func totalOf(payments []calllog.Money, account calllog.Balance, ofRefunds bool) *total {
	t := &total{}
	for _, p := range payments {
		if p.Balance() != account || p.Gives() != ofRefunds {
			continue
		}
		t.count++
		t.sum.Add(&t.sum, p.Value())
		if p.Value().Cmp(&t.largest) > 0 {
			t.largest.Set(p.Value())
		}
	}
	return t
}

// paysTwice needs both more payments and more money than the smooth run had. So a script may pay the rest of a partial
// grant, pay another price after a refusal, or pay again what it has given back.
func (t *trial) paysTwice(smooth *trial) bool {
	payments, usual := t.payments(), smooth.payments()
	for _, p := range payments {
		account, isRefund := p.Balance(), p.Gives()
		made := totalOf(payments, account, isRefund)
		allowed := totalOf(usual, account, isRefund)
		if allowed.count == 0 {
			allowed.count = 1
		}
		if asked := totalOf(smooth.asked, account, isRefund); asked.largest.Cmp(&allowed.sum) > 0 {
			allowed.sum.Set(&asked.largest)
		}
		// What has gone the other way, beyond the usual, has undone a payment.
		undone := totalOf(payments, account, !isRefund)
		usuallyUndone := totalOf(usual, account, !isRefund)
		allowed.count += max(0, undone.count-usuallyUndone.count)
		if made.count > allowed.count && made.sum.Cmp(&allowed.sum) > 0 {
			return true
		}
	}
	return false
}

func (t *trial) keepsMoneyBehindFault() bool {
	if t.call == nil || t.lastFault == "" || t.ownsPayments {
		return false
	}
	// Without a key no retry can learn the outcome. The fault says that it is unknown, which is true.
	if !t.call.HasKey && (t.fault.mishap == answerLost || t.fault.mishap == answerLate) {
		return false
	}
	return len(calllog.NotUndone(t.payments())) > 0
}
