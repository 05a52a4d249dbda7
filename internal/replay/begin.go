package replay

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"
)

// locate finds the key's slot. A contract may respell a key, as 007 to 7, and may be edited before the retry.
// So such a key leaves an alias under its raw spelling.
func (c *Claim) locate() error {
	r := &c.request
	c.key = storeKey(r.User, r.Operation, cmp.Or(r.Key, r.RawKey))
	if !r.canRun() {
		return c.refresh()
	}
	if r.RawKey == "" || r.RawKey == r.Key {
		return nil // the first write finds out what is there
	}
	raw, own := &slot{key: storeKey(r.User, r.Operation, r.RawKey)}, c.key
	return c.book.edit(raw, c.ttl, func(found *record) (*record, error) {
		if found == nil || bytes.Equal(found.See, own.Hash[:]) {
			// To release 55844f1 this is a request with other arguments.
			return &record{Version: formatVersion, State: done, Reply: &Reply{}, See: own.Hash[:]}, nil
		}
		if found.See != nil || r.matches(found) {
			c.slot = *raw
		}
		return nil, errUnchanged
	})
}

func (c *Claim) refresh() error {
	at, _, err := c.book.read(c.key)
	if err == nil {
		c.slot = *at
	}
	return err
}

// maxAliases is reached only if a key's type was edited that often while the key lasted.
const maxAliases = 4

var errAlias = errors.New("the record is an alias")

// try returns neither a reply nor an error if the claim is now held.
func (c *Claim) try() (*Reply, error) {
	reply, err := c.decide()
	for hops := 0; errors.Is(err, errAlias) && hops < maxAliases; hops++ {
		if err = c.refresh(); err == nil {
			reply, err = c.decide()
		}
	}
	return reply, err
}

func (c *Claim) decide() (reply *Reply, refusal error) {
	var first *record
	tellsOfFirst := func() bool { return reply != nil || errors.Is(refusal, ErrUnknown) }
	err := c.book.edit(&c.slot, c.ttl, func(r *record) (*record, error) {
		first, reply, refusal, c.takenOver, c.resumed = r, nil, nil, false, nil
		switch {
		case r == nil && !c.request.canRun():
			return nil, ErrNoRecord
		case r == nil:
			return c.hold(c.fresh()), nil
		case r.See != nil:
			copy(c.key.Hash[:], r.See)
			return nil, errAlias
		}
		if reply, refusal = c.judge(r); reply == nil && refusal == nil {
			c.takenOver, c.basis = true, r.basis()
			return c.hold(r), nil
		}
		if tellsOfFirst() && c.adopt(r) {
			return r, nil
		}
		return nil, errUnchanged
	})
	if err == nil && tellsOfFirst() {
		c.guard.reportDoubt(&c.request, first.RequestID, first.InDoubt)
	}
	if err != nil {
		return nil, err
	}
	return reply, refusal
}

// judge returns neither a reply nor an error if the request may take the key over.
func (c *Claim) judge(first *record) (*Reply, error) {
	running, prospect := first.isRunning(), first.prospect()
	switch free := !running && prospect == runsAgain; {
	case free && c.request.canRun():
		return nil, nil
	case free:
		return nil, ErrNoRecord
	case c.request.matches(first):
	case !c.request.canRun() && first.Sent == "":
		return nil, ErrUncertain
	default:
		return nil, ErrConflict
	}
	switch {
	case running:
		return nil, ErrRunning
	case prospect == storedReply, prospect == stillUnknown && first.State == done:
		return first.Reply, nil
	case prospect == stillUnknown:
		return nil, ErrUnknown
	case prospect == resumes && c.request.canRun():
		c.resumed = new(*slices.DeleteFunc(first.current(), (*send).didNothing)[0])
		return nil, nil
	}
	return nil, first.knownError()
}

func (c *Claim) fresh() *record {
	return c.request.stamp(&record{Version: formatVersion, State: claimed})
}

// hold changes nothing else of an earlier call's record, so that giving the claim up leaves it as it was.
func (c *Claim) hold(r *record) *record {
	c.deadline = time.Now().Add(c.request.Timeout + leaseMargin).UTC().Truncate(time.Millisecond)
	r.Holder, r.Deadline = c.secret, c.deadline
	return r
}

// basis spells what a retry that takes a key over relies on.
func (r *record) basis() (text string) {
	for _, s := range r.Sends {
		if known := s.known(); known != nil {
			text += fmt.Sprint(known.Verdict, s.Conflict)
		}
	}
	return text
}

// adopt lists the unknown outcomes of a record from release 55844f1, which has only their Session-Ids.
func (c *Claim) adopt(r *record) bool {
	if len(r.Sends) > 0 || len(r.InDoubt) == 0 {
		return false
	}
	for i, session := range r.InDoubt {
		r.Sends = append(r.Sends, &send{ID: c.sendID(i), SessionID: session, Due: r.Deadline.Truncate(time.Millisecond), Reason: "recorded by an earlier release"})
	}
	// A finished record does not say whether its call made other requests.
	r.Call, r.Acted = c.describe(), r.State == done
	return true
}
