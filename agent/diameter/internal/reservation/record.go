package reservation

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/internal/store"
)

const formatVersion = 1

type state string

const (
	opening state = "opening"
	open    state = "open"
	// closing takes no more charges, and owes the server a last request.
	closing state = "closing"
	closed  state = "closed"
)

// Reservation is a stored record. Its amounts are decimals in the unit of its terms.
type Reservation struct {
	Version int `json:"version"`
	// Stamp makes each write differ from all others.
	Stamp     string  `json:"stamp"`
	ID        string  `json:"id"`
	User      string  `json:"user,omitempty"`
	App       string  `json:"app"`
	SessionID string  `json:"session_id"`
	Server    *Server `json:"server,omitempty"`
	// Moving says that the server could not be reached, and has allowed another to take the session over.
	Moving bool  `json:"moving,omitempty"`
	Terms  Terms `json:"terms"`

	State state `json:"state"`
	// Number is the next CC-Request-Number.
	Number  uint32 `json:"number"`
	Held    string `json:"held"`
	Charged string `json:"charged"`
	// Reversed has the charges that the operator has undone, by their CC-Request-Number. Charged includes them.
	Reversed map[uint32]string `json:"reversed,omitempty"`
	// Final is the action of the latest answer's Final-Unit-Indication.
	Final string `json:"final,omitempty"`
	// Cause is the Termination-Cause of a reservation that is closing, or that the gateway has given up.
	Cause uint32 `json:"cause,omitempty"`

	// Expires is when it counts as abandoned.
	Expires time.Time `json:"expires"`
	// EndedAt is when the server had confirmed that the session is over.
	EndedAt time.Time `json:"ended_at,omitzero"`
	// RenewAt is when an update is owed, which asks for RenewAs or else for what is held.
	RenewAt  time.Time     `json:"renew_at,omitzero"`
	RenewAs  string        `json:"renew_as,omitempty"`
	RenewFor credit.Reason `json:"renew_for,omitempty"`
	// NotBefore holds back what is done in the background. Failures counts the tries in a row that came to nothing, and Refusals the refused releases.
	NotBefore time.Time `json:"not_before,omitzero"`
	Failures  int       `json:"failures,omitempty"`
	Refusals  int       `json:"refusals,omitempty"`
	// Alarm is set until it is on the operator's list.
	Alarm *Alarm `json:"alarm,omitempty"`
	// IsOrphan says that the operator has been told that its DiameterApp is not configured.
	IsOrphan bool `json:"orphan,omitempty"`
	// Steps are the request that is out, and those whose outcome is unknown.
	Steps []Step `json:"steps,omitempty"`

	seen []byte
}

// Server is the node that holds the session.
type Server struct {
	Host    string `json:"host"`
	Realm   string `json:"realm,omitempty"`
	Via     string `json:"via,omitempty"`
	Movable bool   `json:"movable,omitempty"`
	// StateID is its Origin-State-Id when the session began, or 0.
	StateID uint32 `json:"state_id,omitempty"`
}

// Alarm is something about a reservation that only the operator can clear up.
type Alarm struct {
	Verb   Verb   `json:"verb"`
	Held   string `json:"held"`
	Reason string `json:"reason"`
}

// New makes a reservation that is not stored yet. Its Session-Id starts with the one given.
func New(user, app, sessionID string, terms Terms) *Reservation {
	id := rand.Text()
	return &Reservation{
		Version: formatVersion, ID: id, User: user, App: app, SessionID: sessionID + ";" + tagOf(id), Terms: terms,
		State: opening, Held: "0", Charged: "0",
	}
}

// tagOf lets a peer's request find the record by its Session-Id, which logs show, without giving the id away.
func tagOf(id string) string { return fmt.Sprintf("r%.16x", sha256.Sum256([]byte(id))) }

var taggedSession = regexp.MustCompile(`;(r[0-9a-f]{32})$`)

// KeyOf finds a record by its id.
func KeyOf(id string) store.Key { return store.Reservation.Key(tagOf(id)) }

// KeyOfSession reports false for a Session-Id that is not a reservation's.
func KeyOfSession(sessionID string) (store.Key, bool) {
	tag := taggedSession.FindStringSubmatch(sessionID)
	if tag == nil {
		return store.Key{}, false
	}
	return store.Reservation.Key(tag[1]), true
}

// Decode gives nil for nil.
func Decode(stored []byte) (*Reservation, error) {
	if stored == nil {
		return nil, nil
	}
	r := &Reservation{seen: stored}
	if json.Unmarshal(stored, r) != nil || r.Version != formatVersion || !r.isSound() {
		return nil, fmt.Errorf("a reservation is damaged, or has version %d where this release reads %d", r.Version, formatVersion)
	}
	return r, nil
}

func (r *Reservation) isSound() bool {
	amounts := []string{r.Held, r.Charged, "0" + r.RenewAs}
	for _, s := range r.Steps {
		amounts = append(amounts, s.Before, s.Amount)
	}
	for _, amount := range slices.AppendSeq(amounts, maps.Values(r.Reversed)) {
		if _, ok := credit.QuantityOf(amount, r.Terms.Unit, credit.Currency{}); !ok {
			return false
		}
	}
	return true
}

// keepClosed is how long a repeated release, or a resumed call, still finds the record.
const keepClosed = 24 * time.Hour

// Change is the write that stores the reservation in place of the version that it was read from.
func (r *Reservation) Change(now time.Time) store.Change {
	write := store.Change{Key: KeyOf(r.ID), Old: r.seen, Due: r.due(now)}
	if r.State == closed && r.Number == 0 {
		return write // no server has heard of it
	}
	if write.Due.IsZero() {
		write.TTL = keepClosed
	}
	if !r.isReleased() {
		r.EndedAt = time.Time{}
	} else if r.EndedAt.IsZero() {
		r.EndedAt = now.UTC()
	}
	r.Stamp = rand.Text()[:16]
	write.New, _ = json.Marshal(r) // every field can be encoded
	return write
}
