package faults

import (
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"slices"
	"strings"
)

// sort is what a reply means to a caller, who goes by its words alone.
type sort string

const (
	noReply sort = "no reply"
	// scriptsOwn is a result, or a fault that the script raised.
	scriptsOwn sort = "the script's reply"
	// tryAgain says nothing of money, or that the outcome is unknown.
	tryAgain    sort = "try again"
	nothingDone sort = "nothing was done"
	// scriptFailed and timedOut leave open what was carried out.
	scriptFailed sort = "the script failed"
	timedOut     sort = "the script timed out"
	cannotResume sort = "the call cannot resume"
	reversed     sort = "the payment was reversed"
	alreadyPaid  sort = "the key has paid, and its reply has expired"
	anothers     sort = "another caller's reply"
	unclear      sort = "unclear"
)

type reply struct {
	response
	sort sort
	// taken is what a script's reply says each reference took. One that it leaves out took nothing.
	taken map[string]int64
	// doubted are the references whose outcome the script did not learn, and timers those that it set.
	doubted, timers []string
	// deliveries are the ids of those that it stored.
	deliveries []string
}

func (r response) isJSON() bool { return strings.HasPrefix(r.body, "{") }

// text gives the first element or member of that name, however deep.
func (r response) text(name string) string {
	if r.isJSON() {
		var text string
		if _, rest, found := strings.Cut(r.body, `"`+name+`":`); found {
			_ = json.NewDecoder(strings.NewReader(rest)).Decode(&text) // what is no string has no text
		}
		return text
	}
	_, rest, _ := strings.Cut(r.body, "<"+name+">")
	text, _, _ := strings.Cut(rest, "<")
	return html.UnescapeString(text)
}

// reason, code and detail are a fault's. detail is the code that a script has put there.

func (r response) reason() string {
	if r.isJSON() {
		return r.text("detail")
	}
	return r.text("faultstring")
}

func (r response) code() string {
	if r.isJSON() {
		return r.problem().Code
	}
	return strings.TrimPrefix(r.text("faultcode"), "soap:")
}

func (r response) detail() string {
	if r.isJSON() {
		return response{body: string(r.problem().Fault)}.text("code")
	}
	return r.text("code")
}

type problem struct {
	Code  string
	Fault json.RawMessage
}

func (r response) problem() (p problem) {
	_ = json.Unmarshal([]byte(r.body), &p) // a broken one is an unclear reply
	return p
}

func (r response) says(words string) bool { return strings.Contains(r.reason(), words) }

func (r reply) String() string {
	switch {
	case r.status == http.StatusServiceUnavailable:
		return "503 " + r.reason()
	case r.reason() != "":
		return r.reason()
	case r.sort == noReply:
		return string(noReply)
	}
	return fmt.Sprint(r.status, " ", r.text("said"), r.text("amount"), r.text("charged"))
}

func readReply(c *call, raw response) reply {
	r := reply{response: raw, sort: sortOf(raw), taken: map[string]int64{}}
	if r.sort != scriptsOwn {
		return r
	}
	if reference := raw.text("reference"); reference != "" && reference != c.name {
		r.sort = anothers
		return r
	}
	switch c.operation {
	case "ChargeAmount", "ChargeReservation", "Subscribe":
		r.taken[c.name] = cents(raw.text("amount"))
	case "RefundAmount", "TopUp":
		r.taken[c.name] = -cents(raw.text("amount"))
	case operatorsRefund:
		r.taken[c.name] = -cents(raw.text("moved"))
	case "ReserveAmount", "ReleaseReservation":
	default:
		// The gateway may add its own words to a script's reason.
		said, _, _ := strings.Cut(strings.TrimPrefix(raw.reason(), "said:"), ";")
		r.readSaid(c, raw.text("said")+said)
	}
	return r
}

func (r *reply) readSaid(c *call, said string) {
	for item := range strings.FieldsSeq(said) {
		reference, what, _ := strings.Cut(item, "=")
		switch {
		case !strings.HasPrefix(reference, c.name+"/"):
			r.sort = anothers
		case what == "unknown":
			r.doubted = append(r.doubted, reference)
		case what == "timer":
			r.timers = append(r.timers, reference)
		case c.world.stepOf(reference) == delivers:
			r.deliveries = append(r.deliveries, what)
		case c.world.stepOf(reference).givesMoney():
			r.taken[reference] = -cents(what)
		default:
			r.taken[reference] = cents(what)
		}
	}
}

func sortOf(r response) sort {
	switch {
	case r.status == 0:
		return noReply
	case r.status == http.StatusOK:
		return scriptsOwn
	case r.code() == "Client.AlreadyPaid":
		return alreadyPaid
	case r.says("reversed"):
		return reversed
	case r.says("outcome is unknown"), r.detail() == "AwaitingSettlement":
		return tryAgain
	case r.says("send it again") && !r.says("nothing was sent"):
		return tryAgain
	case r.says("said:"), r.detail() != "":
		return scriptsOwn
	case r.says("nothing was sent"), r.says("nothing was done"), r.says("the request was not carried out"):
		return nothingDone
	case r.says("try again"):
		return tryAgain
	case r.says("has no response to give"):
		return cannotResume
	case r.says("the handler timed out"):
		return timedOut
	case r.says("may have been carried out"):
		return scriptFailed
	}
	return unclear
}

// isFinalFor reports whether this is as good a reply as the call's script can give.
func (r reply) isFinalFor(c *call) bool {
	s := c.script // nil for the starter's and the example's
	switch r.sort {
	case scriptsOwn, reversed, timedOut:
		return true
	case scriptFailed:
		return s != nil && s.ending == typo || s == nil && c.keepsAPart() || c.isStranded()
	case nothingDone:
		return s != nil && s.ending == typo || c.isStranded()
	case cannotResume:
		// It goes another way once it knows the outcome, or lacks a response.
		return s != nil && (s.has(catchesDebit) || s.has(posts)) || c.world.mayDiverge(s)
	case tryAgain:
		return c.isStranded() && r.says("send it again")
	}
	return false
}

// keepsAPart reports whether the ledger shows a partial grant that could not be given back. A script may then give up with an error.
func (c *call) keepsAPart() bool {
	payments := c.world.paymentsOf(c)
	wasToBeRefunded := slices.ContainsFunc(c.world.ocs.allRequests(), func(r *request) bool { return r.purpose == refund && r.reference == c.name })
	return len(payments) > 0 && payments[0].moved < payments[0].asked && wasToBeRefunded && takenBy(payments)[c.name] > 0
}
