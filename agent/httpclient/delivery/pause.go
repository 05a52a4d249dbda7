package delivery

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"net/http"
	"strconv"
	"time"

	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/internal/store"
)

const (
	pauseVersion = 1
	// longestAskedPause keeps a server's mistake from using up the three days of every delivery.
	longestAskedPause = 24 * time.Hour
)

// pause is the stored record of a server that has asked to be left alone. All replicas obey it.
type pause struct {
	Version int       `json:"version"`
	Until   time.Time `json:"until"`
}

// askedPause gives how long a response asks the sender to wait, or 0.
// Retry-After has seconds or a date (RFC 9110, section 10.2.3). Standard Webhooks names the statuses that ask without it.
func askedPause(response *remote.Response, now time.Time) time.Duration {
	var asked time.Duration
	text := response.Headers.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		asked = time.Duration(seconds) * time.Second
	} else if until, err := http.ParseTime(text); err == nil {
		asked = until.Sub(now)
	}
	switch response.Code {
	case http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		asked = max(asked, shortestPause)
	}
	return min(max(asked, 0), longestAskedPause)
}

// endOfPause gives the zero time for no record, and for one that it cannot read.
func endOfPause(stored []byte) time.Time {
	var p pause
	if json.Unmarshal(stored, &p) != nil || p.Version != pauseVersion {
		return time.Time{}
	}
	return p.Until
}

// PausedUntil is the zero time for a server that has asked for no pause, or whose pause has ended.
func (c *Courier) PausedUntil(app string) (time.Time, error) {
	stored, err := c.Store.Get(store.Pause.Key(app))
	if until := endOfPause(stored); until.After(c.Clock.Now()) {
		return until, err
	}
	return time.Time{}, err
}

// pauseServer never shortens a pause.
func (c *Courier) pauseServer(app string, until time.Time) error {
	return c.Store.Edit(store.Pause.Key(app), time.Now().Add(store.Timeout), func(stored []byte) (store.Change, error) {
		if !endOfPause(stored).Before(until) {
			return store.Change{}, store.ErrUnchanged
		}
		value, _ := json.Marshal(pause{pauseVersion, until.UTC()}) // every field can be encoded
		return store.Change{New: value, TTL: 2 * longestAskedPause}, nil
	})
}

func (c *Courier) endPause(app string) error {
	return c.Store.Edit(store.Pause.Key(app), time.Now().Add(store.Timeout), func([]byte) (store.Change, error) { return store.Change{}, nil })
}

// jitter keeps the tries that failed together from coming back together. It is up to a tenth of a pause.
func jitter(pause time.Duration) time.Duration { return rand.N(pause/10 + 1) }

func noJitter(time.Duration) time.Duration { return 0 }
