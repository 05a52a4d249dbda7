package faults

import (
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/outcomes"
	"github.com/tollbridge/tollbridge/internal/tools/payments"
)

// flaw is what is wrong with the charging system's export. The operator does not know of it.
type flaw string

const (
	whole           flaw = "whole"
	cutAtStart      flaw = "cut at its start"
	cutAtEnd        flaw = "cut at its end"
	ofOneServer     flaw = "from one server"
	ofOneAction     flaw = "of one action"
	lateForSessions flaw = "written only when a session ends"
	withRefusals    flaw = "full of refused attempts"
	withUnrated     flaw = "full of refused attempts at a cost of -1"
)

var flaws = []flaw{whole, whole, cutAtStart, cutAtEnd, ofOneServer, ofOneAction, lateForSessions, withRefusals, withUnrated}

const (
	// margin is longer than any fault holds a request up.
	margin = 35 * time.Second
	// pastTheMargin allows for clocks that differ.
	pastTheMargin = margin + 2*time.Second
)

// night is what an operator who reconciles has to go by.
type night struct {
	flaw          flaw
	isNewestFirst bool
	// beginsLate starts the span that the operator names when the trouble does.
	beginsLate bool
	// before and after are the steps of the callers who meet no trouble.
	before, after []step
}

// Requests take turns among the servers, so two in a row reach both.
var (
	oneDebit       = []step{debits}
	steadyDebits   = []step{debits, debits}
	steadyPayments = []step{debits, debits, refunds, refunds, topsUp, topsUp, reserves, chargesTheRest, reserves, chargesTheRest}
)

func randomNight(random *rand.Rand) *night {
	n := &night{flaw: oneOf(random, flaws...), isNewestFirst: random.IntN(3) == 0, before: steadyPayments, after: steadyPayments}
	if n.flaw != whole || random.IntN(3) == 0 {
		n.before = oneOf(random, nil, oneDebit, steadyDebits, steadyPayments)
		n.after = oneOf(random, oneDebit, steadyDebits, steadyPayments)
		n.beginsLate = random.IntN(2) == 0
	}
	return n
}

// suitNight gives the file's flaw something to bear on: a second server, or a session.
func (s *scenario) suitNight(random *rand.Rand) {
	switch s.night.flaw {
	case ofOneServer:
		s.layout = twoServers
	case lateForSessions:
		s.jobs = s.jobs[:1]
		s.jobs[0].flow, s.jobs[0].script = reservation, nil
		s.jobs[0].manner = oneOf(random, s.jobs[0].manner, givesUp) // which leaves its session open
	}
}

// randomDoubts gives the faults that make a night bad: they leave requests in doubt.
func randomDoubts(random *rand.Rand) (faults []fault) {
	for number := 1; number <= 4; number++ {
		if random.IntN(2) == 0 {
			faults = append(faults, fault{class: aRequest, number: number, kind: oneOf(random, answerLost, answerLost, requestLost, failsBefore)})
		}
	}
	return faults
}

func (n *night) String() string {
	return fmt.Sprintf("a file that is %s (newest first: %v, span begins late: %v), with %d and %d steady requests",
		n.flaw, n.isNewestFirst, n.beginsLate, len(n.before), len(n.after))
}

// firstSteadyCaller is a number that no other caller has.
const firstSteadyCaller = 7

// steadyCallers gives the one before the trouble, the one after it, and one whose subscriber has no credit.
func (s *scenario) steadyCallers() (all []job) {
	if s.night == nil {
		return nil
	}
	for i, steps := range [][]step{s.night.before, s.night.after, steadyDebits} {
		j := scripted(returns, steps...)
		j.number, j.user, j.msisdn = firstSteadyCaller+i, s.jobs[0].user, "15555550199"
		all = append(all, j)
	}
	all[2].msisdn = brokeSubscriber
	return all
}

// beginNight has the traffic from before the trouble.
func (w *world) beginNight() {
	if w.night == nil {
		return
	}
	w.spanBegins = time.Now()
	if w.night.before != nil {
		w.setCalm(true)
		w.work(w.steadyCallers()[0])
		w.setCalm(false)
	}
	time.Sleep(pastTheMargin)
	if w.night.beginsLate {
		w.spanBegins = time.Now()
	}
}

// reconcile is the operator's morning: payments succeed again, and then the export is compared and settled.
func (w *world) reconcile() {
	if w.night == nil {
		return
	}
	time.Sleep(pastTheMargin)
	for _, j := range w.steadyCallers()[1:] {
		w.work(j)
	}
	time.Sleep(pastTheMargin)
	before, file := w.list(), w.export()
	client := payments.Client{Client: outcomes.Client{URL: "http://" + adminAddress, Password: password, Transport: reconciler{w}}}
	form := payments.Form{SessionColumn: "session_id", AmountColumn: "amount"}
	options := payments.Options{Form: form, From: w.spanBegins, To: time.Now(), Margin: margin, Settle: true}
	w.note("the operator reconciles with\n%s", file)
	var details strings.Builder
	_, err := client.Reconcile(strings.NewReader(file), "ocs.csv", &details, options)
	if w.night.flaw != whole {
		return // it may refuse such a file
	}
	if err != nil {
		w.breach("Finished", "reconcile refuses a whole file: %v", err)
	}
	for _, o := range w.list() {
		if o.State == "unknown" && slices.Contains(before, o) && w.isProvable(o) {
			w.breach("Finished", "reconcile leaves a provable %s unknown: %s of %s\n%s", o.Action, o.Session, o.Key, details.String())
		}
	}
}

// isProvable reports whether a whole file shows what became of a payment: it has it in full, or lacks it amid others like it.
func (w *world) isProvable(o outcome) bool {
	if !slices.Contains([]string{"debit", "refund", "topup", "charge"}, o.Action) || o.Amount == "" || w.sufferedAny(diameterAppRenamed) {
		return false
	}
	if found := w.ledger.where(o.isAbout); len(found) > 0 {
		return found[0].moved == found[0].amount()
	}
	isAmidOthers := !w.night.beginsLate && slices.Equal(w.night.before, steadyPayments) && slices.Equal(w.night.after, steadyPayments)
	return isAmidOthers && o.Action != "charge" // a session's record may be written when it ends
}

// export writes the charging system's file.
func (w *world) export() string {
	records, header := w.exported(), "session_id,request_number,action,amount\n"
	if w.night.isNewestFirst {
		slices.Reverse(records)
	}
	var lines []string
	for _, e := range records {
		action, number, amount := debit, fmt.Sprint(e.number), euros(e.moved)
		if e.purpose == refund {
			action = refund
		}
		switch {
		case w.night.flaw == lateForSessions:
			number = ""
		case e.moved < 0:
			amount = "-1"
		}
		lines = append(lines, fmt.Sprintf("%s,%s,%s,%s\n", e.session, number, action, amount))
	}
	switch at := w.cutAmong(records); w.night.flaw {
	case cutAtStart:
		lines = slices.Delete(lines, 0, min(at+1, len(lines)))
	case cutAtEnd:
		if at < len(lines) {
			lines[at] = lines[at][:w.draw(2)*w.draw(len(lines[at]))] // perhaps in the middle of the line
			lines = lines[:at+1]
		}
	}
	return header + strings.Join(lines, "")
}

// cutAmong picks the record at which a file is cut. That is mostly one of a caller who met the trouble.
func (w *world) cutAmong(records []entry) int {
	var troubled []int
	for i, e := range records {
		if w.callOf(e.reference).number < firstSteadyCaller {
			troubled = append(troubled, i)
		}
	}
	if len(troubled) == 0 || w.draw(4) == 0 {
		return w.draw(len(records) + 1)
	}
	return troubled[w.draw(len(troubled))]
}

// exported gives the records of the file, oldest first.
func (w *world) exported() []entry {
	records := w.ledger.payments()
	switch w.night.flaw {
	case ofOneServer:
		server := []string{firstServer, secondServer}[w.draw(2)]
		records = only(records, func(e entry) bool { return e.server == server || w.layout != twoServers })
	case ofOneAction:
		action := []purpose{debit, debit, refund, charge}[w.draw(4)]
		records = only(records, func(e entry) bool { return e.purpose == action })
	case lateForSessions:
		records = append(only(records, func(e entry) bool { return e.purpose != charge }), w.endedSessions()...)
	case withRefusals, withUnrated:
		for _, e := range w.ledger.refusals() {
			e.moved = map[flaw]int64{withRefusals: e.amount(), withUnrated: -1}[w.night.flaw]
			records = append(records, e)
		}
	}
	slices.SortStableFunc(records, func(a, b entry) int { return a.bookedAt.Compare(b.bookedAt) })
	return records
}

// endedSessions gives one record for each, with the sum of its charges, at the time of its last request.
func (w *world) endedSessions() (records []entry) {
	for _, e := range w.ledger.where(func(e entry) bool { return e.purpose.isOfSession() && !w.ocs.isOpen(e.session) }) {
		if at := slices.IndexFunc(records, func(earlier entry) bool { return earlier.session == e.session }); at >= 0 {
			e.moved += records[at].moved
			records = slices.Delete(records, at, at+1)
		}
		records = append(records, e)
	}
	return records
}

// reconciler carries the command's requests to the management port, and compares each settlement with the ledger.
type reconciler struct{ world *world }

func (r reconciler) RoundTrip(request *http.Request) (*http.Response, error) {
	answer, err := r.world.replica(0).roundTrip(request, patience)
	if err != nil || request.Method != http.MethodPost || answer.StatusCode != http.StatusOK {
		return answer, err
	}
	body, err := request.GetBody()
	Must(r.world.t, err)
	settlement, err := io.ReadAll(body)
	Must(r.world.t, err)
	r.check(path.Base(path.Dir(request.URL.Path)), settlement)
	return answer, nil
}

func (r reconciler) check(id string, settlement []byte) {
	w := r.world
	var said struct {
		CarriedOut bool `json:"carried_out"`
		Granted    json.Number
	}
	Must(w.t, json.Unmarshal(settlement, &said))
	var o outcome
	w.get("/api/outcomes/"+id, &o)
	w.note("reconcile settles %s of %s with %s", o.Session, o.Key, settlement)
	w.noteSettled(settled{o, string(settlement), time.Now()})
	found := only(w.ledger.payments(), o.isAbout)
	switch {
	case said.CarriedOut && len(found) == 0:
		w.breach("True", "reconcile settles as carried out what was not, by a file that is %s: %s", w.night.flaw, o.Session)
	case !said.CarriedOut && len(found) > 0:
		w.breach("True", "reconcile settles as not carried out what was, by a file that is %s: %v", w.night.flaw, found[0])
	case said.CarriedOut && found[0].moved != found[0].amount() && found[0].moved != cents(string(said.Granted)):
		w.breach("True", "reconcile settles another amount, by a file that is %s: %v", w.night.flaw, found[0])
	}
}
