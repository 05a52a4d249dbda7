package replay

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/journal"
)

var (
	errExpired = errors.New("the claim on the replay key has expired")
	errLost    = errors.New("the claim on the replay key was lost")
)

// Claim is the right to run one request, and that request's journal. It ends with Release or Finish.
type Claim struct {
	slot
	guard    *Guard
	book     *Book
	request  Request
	secret   string
	deadline time.Time
	ttl      time.Duration

	// takenOver is set until the claim first acts on an earlier call's record. basis is what it then relies on.
	takenOver bool
	basis     string
	// resumed is the send whose result the script is to get, and given says that it has.
	resumed *send
	given   bool

	entries     []*entry
	seenOutside bool // by an effect other than a request
	// untold describes the call if it failed, and no unknown outcome puts it on the list.
	untold *call
	// refusal is why the call was kept from acting, if it was.
	refusal error
}

func (c *Claim) sendID(n int) string { return strings.ToLower(c.secret[:8]) + strconv.Itoa(n) }

func (c *Claim) describe() *call {
	r := &c.request
	described := &call{User: r.User, Operation: r.Operation, Key: cmp.Or(r.Key, r.RawKey), TTLSeconds: c.ttl.Seconds()}
	if r.Arguments != nil {
		described.Arguments = r.Arguments()
	}
	return described
}

// NextID implements journal.Journal.
func (c *Claim) NextID() string { return outcomeID(c.key, c.sendID(len(c.entries))) }

// Resumed implements journal.Journal.
func (c *Claim) Resumed() *journal.Known {
	if s := c.resumed; s != nil && !c.given {
		return &journal.Known{Request: journal.Request{App: s.App, SessionID: s.SessionID, Message: s.Message, Note: s.Note}, Answer: *s.known()}
	}
	return nil
}

// Given implements journal.Journal.
func (c *Claim) Given() { c.given, c.seenOutside = true, true }

// Effect implements journal.Journal.
func (c *Claim) Effect() error {
	if c.seenOutside = true; !c.takenOver {
		return nil
	}
	if c.Resumed() != nil || c.act(nil) != nil {
		return journal.ErrStop
	}
	return nil
}

// Sending implements journal.Journal.
func (c *Claim) Sending(request journal.Request) (journal.Entry, error) {
	e := &entry{book: c.book, key: c.key, id: c.sendID(len(c.entries)), sessionID: request.SessionID}
	c.entries = append(c.entries, e)
	s := &send{
		ID: e.id, App: request.App, SessionID: request.SessionID, Message: request.Message, Note: request.Note,
		SentAt: time.Now().UTC().Truncate(time.Millisecond), Due: c.deadline, First: !c.seenOutside && !c.hasActed(),
	}
	if request.MovesMoney {
		e.payment = s
	}
	err := c.act(s)
	if err == nil {
		return e, nil
	}
	e.NotCarriedOut() // in case the store took the write all the same
	if c.takenOver && c.resumed != nil {
		return nil, journal.ErrStop
	}
	return nil, err
}

func (c *Claim) hasActed() bool {
	return slices.ContainsFunc(c.entries, func(e *entry) bool { return e.ending == answered || e.ending == unknown })
}

// act writes that the call is going ahead, with the request that is about to leave, if any.
func (c *Claim) act(next *send) error {
	err := c.book.edit(&c.slot, c.ttl, func(r *record) (*record, error) {
		if r == nil || r.Holder != c.secret {
			return nil, c.lost()
		}
		if err := c.takeOver(r); err != nil {
			return nil, err
		}
		c.update(r)
		if r.State = sending; next != nil {
			r.Sends = append(r.Sends, next)
		}
		if r.Call == nil {
			r.Call = c.describe()
		}
		return r, nil
	})
	if c.refusal = err; err == nil {
		c.takenOver = false
	} else if errors.Is(err, ErrUnavailable) {
		c.refusal = c.guard.storeFailed(&c.request, err)
	}
	return c.refusal
}

var errOutdated = errors.New("an answer has changed what is known of the earlier request")

// takeOver makes an earlier call's record this call's, and keeps its sends as history.
func (c *Claim) takeOver(r *record) error {
	if !c.takenOver {
		return nil
	}
	if r.basis() != c.basis {
		return errOutdated
	}
	for _, s := range r.current() {
		if !slices.ContainsFunc(c.entries, func(e *entry) bool { return e.id == s.ID }) {
			s.Used, s.Closed = true, s.Closed || s.didNothing()
		}
	}
	c.request.stamp(r).Call = c.describe()
	r.Reply, r.Acted = nil, c.resumed != nil
	return nil
}

// update writes what has become of this call's requests. Only those in doubt or untold stay in the record.
func (c *Claim) update(r *record) {
	for _, e := range c.entries {
		switch s := r.send(e.id); {
		case c.untold != nil && e.payment != nil && e.result().CarriedOut:
			c.keepUntold(r, e)
		case e.ending != unknown:
			r.Acted = r.Acted || e.ending == answered
			r.Sends = slices.DeleteFunc(r.Sends, func(other *send) bool { return other == s })
		case s != nil:
			if s.Reason = e.reason; e.sent != nil {
				s.Message = e.sent
			}
		}
	}
}

// lost tells a claim that ran out from one that the store forgot, as in a failover or an eviction.
func (c *Claim) lost() error {
	if time.Now().After(c.deadline) && !c.hasActed() {
		return errExpired
	}
	c.guard.metrics.lost.Inc()
	c.guard.options.Logger.Error("replay claim lost: the store no longer has it, so a retry may be carried out twice",
		"operation", c.request.Operation, "request_id", c.request.ID)
	return errLost
}

// Refusal is why the call was kept from acting when it last tried to, or nil.
func (c *Claim) Refusal() error { return c.refusal }

// IsResuming reports whether the call was to resume an earlier one, and has not acted yet.
func (c *Claim) IsResuming() bool { return c.resumed != nil && c.takenOver }

// Known says what is known of the call that was to be resumed.
func (c *Claim) Known() error {
	r, err := decodeRecord(c.seen)
	if r == nil {
		return cmp.Or(err, ErrUnknown)
	}
	return r.knownError()
}
