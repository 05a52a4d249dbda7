// Package delivery keeps HTTP requests in the store, and sends each until its server has taken it.
//
// A delivery is one record, which is due when its next try is. A replica takes it by moving that time past the end of the try.
// So a replica that dies leaves nothing to clean up, and the server may get a delivery twice, under the same id.
package delivery

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/internal/store"
)

const formatVersion = 1

// idPrefix tells a delivery's id from a timer's, on the list that they share.
const idPrefix = "msg_"

// Delivery is a stored record.
type Delivery struct {
	Version int            `json:"version"`
	ID      string         `json:"id"`
	App     string         `json:"app"`
	User    string         `json:"user,omitempty"`
	Request remote.Request `json:"request"`
	// Since is when its three days began.
	Since time.Time `json:"since"`
	// Stamp makes each write differ from all others.
	Stamp string `json:"stamp"`
	// Error is that of the last try.
	Error string `json:"error,omitempty"`
}

// New makes a delivery with an id of its own.
func New(app, user string, request remote.Request, now time.Time) *Delivery {
	return &Delivery{Version: formatVersion, ID: idPrefix + strings.ToLower(rand.Text()), App: app, User: user, Request: request, Since: now.UTC()}
}

// Key is where it waits.
func (d *Delivery) Key() store.Key { return store.Delivery.Key(d.ID) }

// DueAt is the write that stores it. It lacks Old.
func (d *Delivery) DueAt(due time.Time) store.Change {
	d.Stamp = rand.Text()[:16]
	value, _ := json.Marshal(d) // every field can be encoded
	return store.Change{Key: d.Key(), New: value, Due: due}
}

func decode(stored []byte) (*Delivery, error) {
	d := &Delivery{}
	if json.Unmarshal(stored, d) != nil || d.Version != formatVersion {
		return nil, fmt.Errorf("a delivery is damaged, or has version %d where this release reads %d", d.Version, formatVersion)
	}
	return d, nil
}
