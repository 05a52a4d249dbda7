package replay

import (
	"slices"
	"time"
)

// Release gives the claim up. It is only for a call of which nothing was carried out. A key that was free is free again.
func (c *Claim) Release() {
	c.end(func(r *record) (*record, error) {
		if r == nil || r.Holder != c.secret {
			return nil, errUnchanged
		}
		if c.update(r); len(r.Sends) == 0 {
			return nil, nil
		}
		r.Holder, r.Deadline = "", time.Now().UTC()
		return r, nil
	})
}

// Finish keeps the reply for every repeat. It fails only for a call that took a key over and has not
// acted yet. That call's reply is then void, and the claim is still to be released.
func (c *Claim) Finish(reply Reply) error {
	if c.takenOver {
		if err := c.Effect(); err != nil {
			return err
		}
	}
	for _, e := range c.entries {
		if e.ending == unknown {
			c.guard.reportDoubt(&c.request, c.request.ID, []string{e.sessionID})
		}
	}
	c.end(func(r *record) (*record, error) { return c.finished(r, &reply) })
	return nil
}

// Fail is Finish for a fault that the script did not choose, such as its timeout. Such a fault does not tell
// the caller of money that has moved. So those requests go onto the list, with their answers.
func (c *Claim) Fail(reply Reply) error {
	if !slices.ContainsFunc(c.entries, func(e *entry) bool { return e.ending == unknown }) {
		c.untold = c.describe()
	}
	return c.Finish(reply)
}

// keepUntold marks the send as used, because the script has acted on its answer. A resume would do that twice.
func (c *Claim) keepUntold(r *record, e *entry) {
	s := r.send(e.id)
	if s == nil {
		s = new(*e.payment)
		r.Sends, r.Call = append(r.Sends, s), c.untold
	}
	s.learn(e.result())
	s.Used, s.Reason, r.Acted = true, "the call failed after this answer", true
}

func (c *Claim) finished(r *record, reply *Reply) (*record, error) {
	switch {
	case r == nil:
		// Putting the record back guards against the retries that are still to come.
		_ = c.lost()
		if r, _ = decodeRecord(c.seen); r == nil || r.Holder != c.secret {
			r = c.fresh()
		}
	case r.Holder == "" && r.State == done && r.RequestID == c.request.ID && r.Deadline.Equal(c.deadline):
		return r, nil // written again, so that this write too waits for the replicas
	case r.Holder != c.secret:
		c.passOn(r)
		return nil, errUnchanged
	}
	c.update(r)
	now := time.Now().UTC().Truncate(time.Millisecond)
	for _, s := range r.Sends {
		if s.Due.After(now) {
			s.Due = now
		}
		s.Closed = s.Closed || s.Used && !s.Conflict && c.untold == nil
	}
	r.State, r.Reply, r.Holder = done, reply, ""
	return r, nil
}

// passOn gives this call's answers to a record that another has taken over, as if they had come late.
func (c *Claim) passOn(r *record) {
	known := false
	for _, e := range c.entries {
		if r.send(e.id) == nil {
			continue
		}
		if known = true; e.ending != unknown {
			e.Late(e.result())
		}
	}
	if !known {
		_ = c.lost()
	}
}

// end cannot fail the request, whose caller is owed its real result. Until the store
// takes the record, repeats see the one before it, and so never run.
func (c *Claim) end(change func(*record) (*record, error)) {
	at := c.slot
	if err := c.book.persist(func() error { return c.book.edit(&at, c.ttl, change) }); err != nil {
		_ = c.guard.storeFailed(&c.request, err)
	}
}
