package payments

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// A night has 200 minutes, with trouble between minutes 60 and 140. A server takes up to the margin to write a record.
const nightMinutes, troubleStarts, troubleEnds, nightMargin = 200, 60, 140, 3

// When a charging system writes the records of a reservation.
const (
	atEachCharge = iota
	atTheEnd
	atStartAndEnd
	atIntervals
	styleCount
)

// record is a line of a ledger, with what the night knows of it.
type record struct {
	session, server, action, number, status, run string
	cents, written                               int
	// isOfDone says that it has only done payments, the first of which was sent at that minute.
	isOfDone bool
	sent     int
}

// night is a random ledger, and the history that a gateway has of it.
type night struct {
	*rand.Rand
	history
	servers                 []string
	style                   int
	hasNumbers, hasNegative bool
	isBusy                  bool
	// ledger has the money that moved, and attempts the requests that moved none.
	ledger, attempts []record
	wasCarriedOut    map[string]bool
}

func (n *night) oneIn(count int) bool { return n.IntN(count) == 0 }

func pick[T any](n *night, from ...T) T { return from[n.IntN(len(from))] }

// newNight has done payments of every action at every server on both sides of the trouble, if it is busy.
// A quiet one has few at any time, so a file can lose much without lacking one.
func newNight(seed uint64, isBusy bool) *night {
	n := &night{Rand: rand.New(rand.NewPCG(seed, 0)), isBusy: isBusy, wasCarriedOut: map[string]bool{}}
	n.ends = map[string]diameter.SessionEnd{}
	n.servers = []string{"one", "two", "three"}[:1+n.IntN(3)]
	n.style = n.IntN(styleCount)
	n.hasNumbers = n.oneIn(2)
	n.hasNegative = n.oneIn(4)
	n.links = []admin.PaymentPeer{{Host: "relay", IsRelay: true}}
	if n.oneIn(2) {
		n.links = nil
		for _, server := range n.servers {
			n.links = append(n.links, admin.PaymentPeer{Host: server})
		}
	}
	for _, server := range n.servers {
		// Each server behind a relay has answered at some time, or nobody could know of it.
		n.payments = append(n.payments, payment{session: server, state: store.PaymentRefused, sent: minute(-9), peer: n.peerOf(server), server: server})
		isSilent := n.oneIn(3)
		for _, action := range []string{debit, refund, charge} {
			for _, at := range []int{10, nightMinutes - 10} {
				if isBusy {
					n.addSession(server, action, at+n.IntN(5), true)
				} else if !isSilent && !n.oneIn(4) {
					n.addSession(server, action, pick(n, at, n.IntN(nightMinutes)), true)
				}
			}
		}
	}
	for range 3 + n.IntN(25) {
		at := 20 + n.IntN(troubleEnds)
		if !isBusy {
			at = troubleStarts + n.IntN(troubleEnds-troubleStarts)
		}
		n.addSession(pick(n, n.servers...), pick(n, debit, debit, refund, topUp, charge, charge), at, false)
	}
	slices.SortStableFunc(n.ledger, func(a, b record) int { return a.written - b.written })
	return n
}

func (n *night) peerOf(server string) string {
	if n.links[0].IsRelay {
		return "relay"
	}
	return server
}

// send adds one payment. It gives the record that a server would write of it alone.
func (n *night) send(r record, action string, number, at int, isPlain bool) (_ record, p payment, isCarriedOut bool) {
	r.cents = pick(n, 100, 150, 150, 725)
	if isPlain {
		r.cents = 250
	}
	p = payment{
		session: r.session, id: fmt.Sprint(r.session, "/", number), action: action, currency: "EUR", amount: euros(r.cents),
		number: int64(number), sent: minute(at), state: store.PaymentDone, peer: n.peerOf(r.server), server: r.server,
	}
	isCarriedOut = true
	switch {
	case isPlain:
	case at >= troubleStarts && at < troubleEnds && (!n.oneIn(4) || !n.isBusy && (action != charge || number > 1)):
		p.state, p.outcome, p.server, isCarriedOut = store.PaymentUnknown, p.id, "", n.oneIn(2)
		p.peer = pick(n, p.peer, p.peer, "")
	case action != charge && n.oneIn(5):
		p.state, isCarriedOut = store.PaymentRefused, false
	}
	n.payments = append(n.payments, p)
	n.wasCarriedOut[p.id] = isCarriedOut
	r.action, r.number, r.written, r.isOfDone, r.sent = p.direction(), strconv.Itoa(number), at+n.IntN(nightMargin+1), p.isDone(), at
	if !isCarriedOut {
		attempt := r
		attempt.status = "failed"
		n.attempts = append(n.attempts, attempt)
	}
	return r, p, isCarriedOut
}

func (n *night) addSession(server, action string, at int, isPlain bool) {
	blank := record{session: fmt.Sprint("gw;1;", len(n.payments)), server: server, action: debit, status: "ok", run: "*default"}
	if action != charge {
		if r, _, isCarriedOut := n.send(blank, action, 0, at, isPlain); isCarriedOut {
			n.ledger = append(n.ledger, r)
		}
		return
	}
	sum, number := blank, 0
	write := func() {
		sum.number, sum.written = strconv.Itoa(number), at+n.IntN(nightMargin+1)
		n.ledger = append(n.ledger, sum)
		sum = blank
	}
	if n.style == atStartAndEnd {
		write()
	}
	for isLast := false; !isLast; {
		number++
		r, p, isCarriedOut := n.send(blank, charge, number, at, isPlain)
		switch {
		case !isCarriedOut:
		case n.style == atEachCharge:
			n.ledger = append(n.ledger, r)
		default:
			sum.isOfDone, sum.sent = p.isDone() && (sum.isOfDone || sum.cents == 0), cmp.Or(sum.sent, at)
			sum.cents += r.cents
		}
		if n.style == atIntervals && sum.cents > 0 && n.oneIn(2) {
			write()
		}
		isLast = isPlain || p.isInDoubt() || n.oneIn(2) || at > troubleEnds
		if !isLast {
			at += n.IntN(15)
		}
	}
	if !isPlain {
		at += pick(n, 0, 5, 20, 2*nightMinutes)
		number += n.IntN(2) // a release, or a final charge
	}
	n.ends[blank.session] = diameter.SessionEnd{IsKnown: true, At: minute(at)}
	if n.style != atEachCharge {
		write()
	}
}

func euros(cents int) string { return fmt.Sprintf("%d.%02d", cents/100, cents%100) }

// export is a file in the making, and what its operator says of it.
type export struct {
	records   []record
	hasStatus bool
	from, to  int
	where     string
}

func (n *night) wholeExport() *export {
	records := slices.DeleteFunc(slices.Clone(n.ledger), func(r record) bool { return r.written >= nightMinutes })
	return &export{records: records, hasStatus: n.oneIn(2), to: nightMinutes}
}

func (e *export) drop(isLost func(record) bool) { e.records = slices.DeleteFunc(e.records, isLost) }

// damages each leave some trace. The two that leave none are named in proof.go.
var damages = []func(*night, *export){
	func(n *night, e *export) { // cut at its start, perhaps at one server or for one action
		at, server, action := n.IntN(troubleEnds), pick(n, "", "", "one"), pick(n, "", "", refund)
		e.drop(func(r record) bool {
			return r.written < at && r.server == cmp.Or(server, r.server) && r.action == cmp.Or(action, r.action)
		})
		e.from = pick(n, e.from, max(e.from, at))
	},
	func(n *night, e *export) { // cut at its end
		at, server := troubleStarts+n.IntN(troubleEnds), pick(n, "", "", "one")
		e.drop(func(r record) bool { return r.written >= at && r.server == cmp.Or(server, r.server) })
		e.to = pick(n, e.to, min(e.to, at))
	},
	func(n *night, e *export) { // from one server
		server := pick(n, n.servers...)
		e.drop(func(r record) bool { return r.server != server })
	},
	func(n *night, e *export) { // of one action
		action := pick(n, debit, refund)
		e.drop(func(r record) bool { return r.action != action })
	},
	func(n *night, e *export) { // with refused attempts at full price, which a status shows
		e.records = append(e.records, n.attempts...)
		e.hasStatus = true
		e.where += pick(n, "", " status=ok")
	},
	func(n *night, e *export) { // with refused attempts at no cost, or not rated
		cents := pick(n, 0, -100)
		for _, r := range n.attempts {
			r.cents = cents
			if !n.hasNegative || cents == 0 {
				e.records = append(e.records, r)
			}
		}
	},
	func(n *night, e *export) { // with a second rating run
		cents := pick(n, -100, 30)
		for _, r := range e.records {
			r.run, r.cents, r.isOfDone = "*raw", cents, false
			e.records = append(e.records, r)
		}
		e.where += pick(n, "", " run=*default", " run=*raw")
	},
	func(n *night, e *export) { // with a --where that selects too little
		for i := range e.records {
			if n.oneIn(6) {
				e.records[i].run = "other"
			}
		}
		e.where += " run=*default"
	},
	func(n *night, e *export) { // joined from two files that overlap
		from := n.IntN(nightMinutes)
		e.records = append(e.records, only(e.records, func(r record) bool { return r.written >= from && r.written < from+30 })...)
	},
	func(_ *night, e *export) { slices.Reverse(e.records) },
	func(n *night, e *export) {
		n.Shuffle(len(e.records), func(a, b int) { e.records[a], e.records[b] = e.records[b], e.records[a] })
	},
}

// makeHole loses the records of some time, if a done event of the span is among them.
func (n *night) makeHole(e *export) {
	from := n.IntN(troubleEnds)
	to := from + n.IntN(60)
	isLost := func(r record) bool { return r.written >= from && r.written < to }
	if slices.ContainsFunc(e.records, func(r record) bool {
		return isLost(r) && r.isOfDone && r.number == "0" && r.sent >= e.from && r.sent <= e.to-nightMargin && r.sent < e.to
	}) {
		e.drop(isLost)
	}
}

// listAttempts adds those that look like payments, if the gateway knows that one of them was refused.
func (n *night) listAttempts(e *export) {
	if slices.ContainsFunc(n.payments, func(p payment) bool { return p.id != "" && p.state == store.PaymentRefused }) {
		e.records = append(e.records, n.attempts...)
	}
}

// verdicts gives the finding of each payment in doubt.
func (n *night) verdicts(t *testing.T, e *export) []Finding {
	file := "session_id,amount,action,run,request_number," + map[bool]string{true: "status", false: "unread"}[e.hasStatus] + "\n"
	for _, r := range e.records {
		amount := euros(r.cents)
		if r.cents < 0 || n.hasNegative && r.action == debit {
			amount = "-" + euros(max(r.cents, -r.cents))
		}
		if !n.hasNumbers {
			r.number = ""
		}
		file += fmt.Sprintf("%s,%s,%s,%s,%s,%s\n", r.session, amount, r.action, r.run, r.number, r.status)
	}
	options := Options{Form: formOf(t, "session_id amount"+e.where), From: minute(e.from), To: minute(e.to), Margin: nightMargin * time.Minute}
	if !slices.ContainsFunc(e.records, func(r record) bool { return options.Form.selects(r.cellsFor(options.Form.Where)) }) {
		return nil // such a --where is refused
	}
	return only(n.findings(t, file, options), func(f Finding) bool { return f.Outcome != "" })
}

func (r record) cellsFor(conditions []Condition) (cells []string) {
	for _, c := range conditions {
		cells = append(cells, map[string]string{"run": r.run, "status": r.status}[c.Column])
	}
	return cells
}

func nights() uint64 {
	if testing.Short() {
		return 1000
	}
	return 10_000
}

func TestNoSettlementContradictsTheLedger(t *testing.T) {
	counts := map[Kind]int{}
	for seed := range nights() {
		n := newNight(seed, seed%3 == 0)
		e := n.wholeExport()
		for range n.IntN(4) {
			pick(n, damages...)(n, e)
		}
		pick(n, n.makeHole, n.listAttempts, func(*export) {})(e)
		for _, f := range n.verdicts(t, e) {
			counts[f.Kind]++
			if f.Kind != Undecided && (f.Kind == CarriedOut) != n.wasCarriedOut[f.Payment] {
				t.Errorf("seed %d: %s is settled as %s", seed, f.Payment, f.Kind)
			}
		}
	}
	t.Log(counts)
	Equal(t, min(counts[CarriedOut], counts[NotCarriedOut], counts[Undecided]) > int(nights())/10, true)
}

// A reservation's charge is due once its session has ended, unless the file has several lines for it and does not number them.
func TestAWholeFileSettlesEveryPaymentThatIsDue(t *testing.T) {
	for seed := range nights() / 5 {
		n := newNight(seed, true)
		// A numbered record that waits for its session's end cannot be told from one that is lost.
		if n.hasNumbers && n.style != atEachCharge {
			continue
		}
		settled := map[string]bool{}
		for _, f := range n.verdicts(t, n.wholeExport()) {
			settled[f.Payment] = f.Kind == CarriedOut && n.wasCarriedOut[f.Payment] || f.Kind == NotCarriedOut && !n.wasCarriedOut[f.Payment]
		}
		isPlainStyle := n.style == atEachCharge && n.hasNumbers || n.style == atTheEnd && !n.hasNumbers
		isDue := func(p payment) bool {
			return p.action != charge || isPlainStyle && n.ends[p.session].At.Before(minute(nightMinutes))
		}
		for _, p := range only(n.payments, payment.isInDoubt) {
			if isDue(p) && !settled[p.id] {
				t.Errorf("seed %d: the %s %s is not settled as the ledger has it", seed, p.action, p.id)
			}
		}
	}
}
