package faults

import (
	"html"
	"regexp"
	"strconv"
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

func (r response) text(name string) string {
	_, rest, _ := strings.Cut(r.body, "<"+name+">")
	text, _, _ := strings.Cut(rest, "<")
	return html.UnescapeString(text)
}

func (r reply) String() string {
	switch reason := r.text("faultstring"); {
	case reason != "":
		return reason
	case r.sort == noReply:
		return string(noReply)
	}
	return "200 " + r.text("said") + r.text("amount")
}

func cents(amount string) int64 {
	n, _ := strconv.ParseInt(strings.Replace(amount, ".", "", 1), 10, 64)
	return n
}

func readReply(c *call, raw response) reply {
	r := reply{response: raw, sort: sortOf(raw), taken: map[string]int64{}}
	if r.sort != scriptsOwn {
		return r
	}
	switch c.operation {
	case "ChargeAmount", "ChargeReservation", "Subscribe":
		r.taken[c.key] = cents(raw.text("amount"))
	case "RefundAmount":
		r.taken[c.key] = -cents(raw.text("amount"))
	case "ReserveAmount", "ReleaseReservation":
	default:
		r.readSaid(c.script, raw.text("said")+strings.TrimPrefix(raw.text("faultstring"), "said:"))
	}
	return r
}

func (r *reply) readSaid(s *script, said string) {
	for item := range strings.FieldsSeq(said) {
		reference, what, _ := strings.Cut(item, "=")
		number, _ := strconv.Atoi(strings.Split(reference, "/")[1])
		switch {
		case what == "unknown":
			r.doubted = append(r.doubted, reference)
		case s.steps[number-1] == delivers:
			r.deliveries = append(r.deliveries, what)
		case what == "timer":
			r.timers = append(r.timers, reference)
		case s.steps[number-1].givesMoney():
			r.taken[reference] = -cents(what)
		default:
			r.taken[reference] = cents(what)
		}
	}
}

func sortOf(r response) sort {
	reason := r.text("faultstring")
	says := func(words string) bool { return strings.Contains(reason, words) }
	switch {
	case r.status == 0:
		return noReply
	case r.status == 200:
		return scriptsOwn
	case r.text("faultcode") == "soap:Client.AlreadyPaid":
		return alreadyPaid
	case says("reversed"):
		return reversed
	case says("outcome is unknown"), r.text("code") == "AwaitingSettlement":
		return tryAgain
	case says("send it again") && !says("nothing was sent"):
		return tryAgain
	case says("said:"), r.text("code") != "":
		return scriptsOwn
	case says("nothing was sent"), says("nothing was done"), says("the request was not carried out"):
		return nothingDone
	case says("try again"):
		return tryAgain
	case says("has no response to give"):
		return cannotResume
	case says("the handler timed out"):
		return timedOut
	case says("may have been carried out"):
		return scriptFailed
	}
	return unclear
}

// isFinalFor reports whether this is as good a reply as the call's script can give.
func (r reply) isFinalFor(c *call) bool {
	// Subscribe raises an error on purpose when it cannot give a part back, so that the operator sees it.
	if c.operation == "Subscribe" && r.sort == scriptFailed && strings.Contains(r.body, "Your refund of") {
		return true
	}
	s := c.script // nil for the starter's and the example's
	switch r.sort {
	case scriptsOwn, reversed, timedOut:
		return true
	case scriptFailed, nothingDone:
		return s != nil && s.ending == typo
	case cannotResume:
		return s != nil && (s.has(catchesDebit) || s.has(posts)) // it goes another way once it knows the outcome, or lacks a response
	}
	return false
}

// toldPayment finds what a fault of the gateway's own says was carried out.
var toldPayment = regexp.MustCompile(`Your (payment|refund|top-up) of (\d+\.\d\d) EUR was (taken|made)`)
