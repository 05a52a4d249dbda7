package replay

import (
	"context"
	"encoding/json"
	"errors"
	"time"
)

// A result that the store would not take is offered again this often, for this long.
const (
	retryEvery = 500 * time.Millisecond
	retryFor   = time.Minute
)

var errExpired = errors.New("the claim on the replay key has expired")

// Claim is the right to run one request. It ends with Release or Finish.
type Claim struct {
	guard      *Guard
	request    Request
	key, owner string
	record     record
}

// try returns nil if the claim is now held, and otherwise the first request's record.
func (c *Claim) try() (*record, error) {
	lease := c.request.Timeout + leaseMargin
	c.record = record{Version: formatVersion, State: claimed, Fingerprint: c.request.Fingerprint, RequestID: c.request.ID, Deadline: time.Now().Add(lease).UTC()}
	// Not the caller's context: a hang-up in the middle would leave a claim that nobody holds.
	ctx, cancel := context.WithTimeout(context.Background(), storeTimeout)
	defer cancel()
	existing, err := c.guard.options.Store.Claim(ctx, c.key, c.owner, c.record.encode(), lease)
	if err != nil {
		// If the store took the claim all the same, its lease frees it.
		return nil, c.guard.storeFailed(&c.request, err)
	}
	if existing == nil {
		return nil, nil
	}
	first, err := decodeRecord(existing)
	if err != nil {
		return nil, c.guard.storeFailed(&c.request, err)
	}
	return &first, nil
}

func (c *Claim) update(encoded []byte) (owned bool, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), storeTimeout)
	defer cancel()
	// However short the TTL is set, a key must not come free while its request runs.
	return c.guard.options.Store.Update(ctx, c.key, c.owner, encoded, max(c.guard.options.TTL, time.Until(c.record.Deadline)))
}

// Sending records that a request with this Session-Id is about to leave. After an error it must not.
func (c *Claim) Sending(session string) error {
	c.record.State, c.record.InDoubt = sending, append(c.record.InDoubt, session)
	owned, err := c.update(c.record.encode())
	switch {
	case err != nil:
		return c.guard.storeFailed(&c.request, err)
	case !owned:
		return errExpired
	}
	return nil
}

// Release frees the key for a retry. It is only for a request of which nothing was carried out.
func (c *Claim) Release() { c.settle(nil) }

// Finish keeps the reply for every repeat. inDoubt lists the Session-Ids that went unanswered.
func (c *Claim) Finish(reply json.RawMessage, inDoubt []string) {
	c.record.State, c.record.Reply, c.record.InDoubt = done, reply, inDoubt
	c.guard.reportDoubt(&c.request, &c.record)
	c.settle(c.record.encode())
}

// settle cannot fail the request, whose caller is owed its real result. Until the
// store takes the record, repeats see the one before it, and so never run.
func (c *Claim) settle(encoded []byte) {
	if _, err := c.update(encoded); err != nil {
		_ = c.guard.storeFailed(&c.request, err)
		c.retry(encoded)
	}
}

func (c *Claim) retry(encoded []byte) {
	c.guard.retries.Go(func() {
		for giveUp, open := time.Now().Add(retryFor), true; open && time.Now().Before(giveUp); {
			open = sleep(c.guard.closing, retryEvery)
			if _, err := c.update(encoded); err == nil {
				return
			}
		}
	})
}
