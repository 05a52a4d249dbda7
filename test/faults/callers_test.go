package faults

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/tollbridge/tollbridge/test/harness"
)

// flow is what a caller wants done.
type flow string

const (
	generated    flow = "a generated script"
	chargeAmount flow = "ChargeAmount"
	refundAmount flow = "ChargeAmount, and RefundAmount of it twice"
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

type job struct {
	flow   flow
	script *script // of a generated flow
	manner manner
}

func (j job) describe() string {
	if j.script != nil {
		return j.script.String()
	}
	return string(j.flow)
}

func keyOf(job int) string       { return fmt.Sprint("k", job) }
func operationOf(job int) string { return fmt.Sprint("Job", job) }

// call is one request of a caller, with all its tries.
type call struct {
	job
	operation, key, arguments string

	mu    sync.Mutex
	tries []try
}

type try struct {
	reply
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

func (w *world) newCall(j job, operation, key, arguments string) *call {
	c := &call{job: j, operation: operation, key: key, arguments: arguments}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.calls = append(w.calls, c)
	return c
}

const (
	subscriber = "15555550142"
	patience   = 40 * time.Second
)

// work is one caller.
func (w *world) work(number int, j job) {
	key := keyOf(number)
	switch j.flow {
	case generated:
		w.pursue(w.newCall(j, operationOf(number), key, "<key>"+key+"</key>"))
	case reservation:
		w.useReservation(j, key)
	case refundAmount:
		w.refundTwice(j, key)
	case subscription:
		w.subscribe(j, key)
	default:
		w.pursue(w.newCall(j, string(j.flow), key, harness.Payment(subscriber, "7.25", key)))
	}
}

// refundTwice asks for the whole of one charge under two references, at once.
func (w *world) refundTwice(j job, key string) {
	w.pursue(w.newCall(j, "ChargeAmount", key, harness.Payment(subscriber, "7.25", key)))
	unnamed := w.newCall(j, "RefundAmount", key+"a", harness.Payment(subscriber, "7.25", key+"a"))
	named := w.newCall(j, "RefundAmount", key+"b", harness.Payment(subscriber, "7.25", key+"b")+"<chargeReference>"+key+"</chargeReference>")
	var both sync.WaitGroup
	both.Go(func() { w.pursue(unnamed) })
	w.pursue(named)
	both.Wait()
}

func (w *world) useReservation(j job, key string) {
	reserved := w.pursue(w.newCall(j, "ReserveAmount", key+"r", harness.Payment(subscriber, "10", key+"r")))
	id := reserved.text("reservation")
	if id == "" {
		return
	}
	named := "<reservation>" + id + "</reservation>"
	for _, part := range []string{key + "a", key + "b"} {
		w.pursue(w.newCall(j, "ChargeReservation", part, named+"<amount>2</amount><reference>"+part+"</reference>"))
	}
	if j.manner != givesUp {
		w.pursue(w.newCall(j, "ReleaseReservation", key+"z", named))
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
		if c.isFinished() {
			break
		}
	}
	final, _ := c.outcome()
	return final
}

// try sends a call once. The replicas take turns.
func (w *world) try(c *call, turn int, wait time.Duration) reply {
	p := w.replica(turn)
	t := try{began: time.Now()}
	t.reply = readReply(c, p.soap(c.operation, c.arguments, wait))
	t.ended = time.Now()
	w.note("%s of %s at %s: %v", c.operation, c.key, p.name, t.reply)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.tries = append(c.tries, t)
	return t.reply
}

func (p *process) soap(operation, arguments string, wait time.Duration) response {
	return p.request(soapAddress, http.MethodPost, "/", harness.Envelope(harness.SOAP11, "", harness.Operation(operation, arguments)), wait)
}
