package faults

import (
	"cmp"
	"encoding/json"
	"fmt"
	"html"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/test/harness"
)

// flow is what a caller wants done.
type flow string

const (
	generated    flow = "a generated script"
	chargeAmount flow = "ChargeAmount"
	refundAmount flow = "ChargeAmount, and RefundAmount of it twice"
	bothRefund   flow = "ChargeAmount, and RefundAmount of it while an operator refunds it too"
	topUp        flow = "TopUp, in a vendor's own form"
	subscription flow = "Subscribe, and a renewal"
	reservation  flow = "ReserveAmount, ChargeReservation twice, ReleaseReservation"
)

// manner is how a caller deals with trouble.
type manner string

const (
	retries   manner = "retries"
	races     manner = "sends each try to two replicas"
	hangsUp   manner = "hangs up after two seconds"
	givesUp   manner = "gives up"
	comesBack manner = "comes back after days"
)

var manners = []manner{retries, races, hangsUp, givesUp, comesBack}

// protocol is how a caller sends its tries.
type protocol int

const (
	bySOAP protocol = iota
	byJSON
	byTurns
	// byREST is for generated scripts. Other flows then use SOAP.
	byREST
)

func (p protocol) String() string {
	return [...]string{"SOAP", "JSON", "SOAP and JSON in turn", "REST"}[p]
}

// job is one caller.
type job struct {
	flow     flow
	script   *script // of a generated flow
	manner   manner
	protocol protocol
	// number names its keys and its script. Callers share one only if they are different users.
	number int
	// user is empty in a world without users. An empty msisdn is the usual subscriber.
	user, msisdn string
	// pause is how long it waits between two calls.
	pause time.Duration
	// chargesMost makes each charge of its reservation more than half of the hold.
	chargesMost bool
}

const (
	usualSubscriber = "15555550142"
	otherSubscriber = "15555550143"
	patience        = 40 * time.Second
	// reserved is what the reservation flow holds, in cents.
	reserved = 1000
)

func (j job) key() string        { return fmt.Sprint("k", j.number) }
func (j job) scriptName() string { return fmt.Sprint("Job", j.number) }
func (j job) subscriber() string { return cmp.Or(j.msisdn, usualSubscriber) }

// reference is how scripts name a key of this caller to the charging system, so that its ledger tells users apart.
// The example runs as it is shipped, and has only one caller.
func (j job) reference(key string) string {
	if j.user == "" || j.flow == subscription {
		return key
	}
	return j.user + "." + key
}

func (j job) String() string {
	what := string(j.flow)
	if j.script != nil {
		what = j.script.String()
	}
	return fmt.Sprintf("caller %s, for %s, by %v, with pauses of %v, %s:\n      %s", j.reference(j.key()), j.subscriber(), j.protocol, j.pause, j.manner, what)
}

type arguments map[string]string

func (j job) payment(amount, key string) arguments {
	return arguments{"msisdn": j.subscriber(), "amount": amount, "reference": key}
}

// call is one request of a caller, with all its tries.
type call struct {
	job
	world          *world
	operation, key string
	// name is the reference of its key.
	name      string
	arguments arguments

	mu    sync.Mutex
	tries []try
}

type try struct {
	reply
	at           *process
	began, ended time.Time
}

func (c *call) allTries() []try {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.tries)
}

// outcome gives the reply after which the caller has no reason to try again.
func (c *call) outcome() (reply, bool) {
	for _, t := range slices.Backward(c.allTries()) {
		if t.isFinalFor(c) {
			return t.reply, true
		}
	}
	return reply{}, false
}

func (c *call) isFinished() bool {
	_, finished := c.outcome()
	return finished
}

func (w *world) newCall(j job, operation, key string, given arguments) *call {
	c := &call{job: j, world: w, operation: operation, key: key, name: j.reference(key), arguments: given}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.calls = append(w.calls, c)
	return c
}

// firstCall is that of a generated script, or the payment with which a flow starts.
func (w *world) firstCall(j job) *call {
	if j.flow == generated {
		return w.newCall(j, j.scriptName(), j.key(), arguments{"key": j.key()})
	}
	if j.flow == topUp {
		return w.newCall(j, "TopUp", j.key(), j.payment("7.25", j.key()))
	}
	return w.newCall(j, "ChargeAmount", j.key(), j.payment("7.25", j.key()))
}

// work is one caller.
func (w *world) work(j job) {
	switch j.flow {
	case reservation:
		w.useReservation(j)
	case refundAmount:
		w.refundTwice(j)
	case bothRefund:
		w.refundBeside(j)
	case subscription:
		w.subscribe(j)
	default:
		w.pursue(w.firstCall(j))
	}
}

// refundTwice asks for the whole of one charge under two references, whatever became of the charge.
func (w *world) refundTwice(j job) {
	w.pursue(w.firstCall(j))
	unnamed := w.newCall(j, "RefundAmount", j.key()+"a", j.payment("7.25", j.key()+"a"))
	named := w.newCall(j, "RefundAmount", j.key()+"b", j.payment("7.25", j.key()+"b"))
	named.arguments["chargeReference"] = j.key()
	var both sync.WaitGroup
	both.Go(func() { w.pursue(unnamed) })
	time.Sleep(j.pause)
	w.pursue(named)
	both.Wait()
}

func (w *world) useReservation(j job) {
	id := w.pursue(w.newCall(j, "ReserveAmount", j.key()+"r", j.payment(euros(reserved), j.key()+"r"))).text("reservation")
	if id == "" {
		return
	}
	amount := "2"
	if j.chargesMost {
		amount = "6"
	}
	for _, part := range []string{j.key() + "a", j.key() + "b"} {
		w.pursue(w.newCall(j, "ChargeReservation", part, arguments{"reservation": id, "amount": amount, "reference": part}))
		time.Sleep(j.pause)
	}
	if j.manner != givesUp {
		w.pursue(w.newCall(j, "ReleaseReservation", j.key()+"z", arguments{"reservation": id}))
	}
}

// pursue tries a call as its caller would while things go wrong.
func (w *world) pursue(c *call) reply {
	pauses := []time.Duration{0, time.Second, 3 * time.Second, 9 * time.Second, 5 * time.Second}
	wait := patience
	switch c.manner {
	case givesUp, comesBack:
		pauses = pauses[:1]
	case hangsUp:
		wait = 2 * time.Second
	}
	for turn, pause := range pauses {
		time.Sleep(pause)
		var twin sync.WaitGroup
		if c.manner == races {
			twin.Go(func() { w.try(c, turn+1, wait) })
		}
		w.try(c, turn, wait)
		twin.Wait()
		w.mayEdit(c)
		if c.isFinished() {
			break
		}
	}
	final, _ := c.outcome()
	return final
}

// try sends a call once. The replicas take turns.
func (w *world) try(c *call, turn int, wait time.Duration) reply {
	t := try{at: w.replica(turn), began: time.Now()}
	send := t.at.soap
	switch {
	case c.operation == operatorsRefund:
		send = t.at.refund
	case c.protocol == byJSON || c.protocol == byTurns && turn%2 == 1:
		send = t.at.json
	case c.isByREST():
		send = t.at.rest
	}
	t.reply = readReply(c, send(c.user, c.operation, c.arguments, wait))
	t.ended = time.Now()
	w.note("%s of %s at %s: %v", c.operation, c.name, t.at.name, t.reply)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.tries = append(c.tries, t)
	return t.reply
}

func (p *process) soap(user, operation string, given arguments, wait time.Duration) response {
	var elements string
	for _, name := range slices.Sorted(maps.Keys(given)) {
		elements += fmt.Sprintf("<%s>%s</%[1]s>", name, html.EscapeString(given[name]))
	}
	return p.call(user, soapAddress, "/", "text/xml", harness.Envelope(harness.SOAP11, "", harness.Operation(operation, elements)), wait)
}

func (p *process) json(user, operation string, given arguments, wait time.Duration) response {
	body, err := json.Marshal(given)
	Must(p.world.t, err)
	return p.call(user, soapAddress, "/"+operation, "application/json", string(body), wait)
}

func (p *process) call(user, address, path, contentType, body string, wait time.Duration) response {
	request := p.newRequest(address, http.MethodPost, path, body)
	request.Header.Set("Content-Type", contentType)
	if user != "" {
		request.SetBasicAuth(user, password)
	}
	return p.exchange(request, wait)
}
