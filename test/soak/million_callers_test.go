//go:build soak

package soak

import (
	"fmt"
	"strings"
	"sync"
	"time"

	. "github.com/tollbridge/tollbridge/test/harness"
)

// Both partners use the same references, so that a reply which reached the wrong one would show.
var partners = [2]struct{ name, subscriber string }{{"shop", subscriber}, {"portal", "15555550143"}}

const emptyAccount = "15555550144"

// What a reply says about money.
type claim string

const (
	receipt  claim = "receipt"
	refused  claim = "refused"
	notSent  claim = "nothing was sent"
	notRun   claim = "this try was not run"
	unknown  claim = "unknown"
	taken    claim = "a fault that says the payment was taken"
	noReply  claim = "no reply"
	nonsense claim = "anything else"
)

type reply struct {
	claim claim
	// text is a receipt's fields, or the body of a reply that may need explaining.
	text string
	// earlier is how long the ledgers were when a try that was told "nothing was sent" began.
	earlier [2]int64
}

// charge is one payment, and every reply that its caller got.
type charge struct {
	number  int
	mu      sync.Mutex
	replies []reply
}

func (c *charge) user() string      { return partners[c.number%2].name }
func (c *charge) reference() string { return fmt.Sprint("order-", c.number/2) }

func (c *charge) subscriber() string {
	if c.number%200 == 7 {
		return emptyAccount
	}
	return partners[c.number%2].subscriber
}

// run sends one charge in ten to both replicas at once, and repeats another one in ten after its result.
// One caller in five gives up at the first failure.
func (c *charge) run(n *network) {
	first, tries := c.number/2+c.number/7, 8
	if c.number%5 == 1 {
		tries = 1
	}
	var twin sync.WaitGroup
	defer twin.Wait()
	if c.number%10 == 3 {
		twin.Go(func() { c.send(n, first+1) })
	}
	for try := range tries {
		if said := c.send(n, first+try); said == receipt || said == refused {
			if c.number%10 == 4 {
				c.send(n, first+try+1)
			}
			return
		}
		time.Sleep(time.Duration(try+1) * 100 * time.Millisecond)
	}
}

func (c *charge) send(n *network, replica int) claim {
	r := reply{earlier: n.ledgerSizes()}
	response := n.replicas[replica%2].Load().Call("ChargeAmount", Payment(c.subscriber(), amountOf(c.number), c.reference()), Basic(c.user()+":p")...)
	switch r.claim = claimOf(response); r.claim {
	case receipt:
		r.text = fmt.Sprintln(field(response, "reference"), asInLedger(field(response, "amount")), field(response, "sessionId"), asInLedger(field(response, "balance")))
	case unknown, taken, nonsense:
		r.text = response.Body
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.replies = append(c.replies, r)
	return r.claim
}

// field is Response.Text without the cost of a pattern.
func field(r Response, name string) string {
	_, rest, _ := strings.Cut(r.Body, "<"+name+">")
	text, _, _ := strings.Cut(rest, "<")
	return text
}

func claimOf(r Response) claim {
	has := func(text string) bool { return strings.Contains(r.Body, text) }
	switch {
	case r.Status == 0:
		return noReply
	case r.Status == 200:
		return receipt
	case has("InsufficientFunds"):
		return refused
	case has("Your payment of") && has(" was taken."):
		return taken
	case has("outcome is unknown"), has("It is not known whether your payment"):
		return unknown
	case has("nothing was sent"), has("was not carried out"):
		return notSent
	case r.Status == 503:
		return notRun
	}
	return nonsense
}

// asInLedger drops the zeros that end an amount's decimals.
func asInLedger(amount string) string {
	whole, decimals, _ := strings.Cut(amount, ".")
	return strings.TrimSuffix(whole+"."+strings.TrimRight(decimals, "0"), ".")
}
