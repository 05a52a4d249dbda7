package password

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"sync"

	"golang.org/x/crypto/bcrypt"
)

// maxRefused is how many wrong passwords are remembered. A client with a stale one sends the same again and again.
const maxRefused = 4096

type digest = [sha256.Size]byte

// Checker compares passwords.
type Checker struct {
	salt string
	// slots keeps wrong passwords from taking every processor.
	slots        chan struct{}
	strangerLane chan struct{}
	compare      func(hash, password []byte) error

	mu      sync.Mutex
	refused map[digest]bool
}

// NewChecker makes one that runs bcrypt on at most so many processors at once.
func NewChecker(processors int) *Checker {
	return &Checker{
		salt: rand.Text(), slots: make(chan struct{}, processors), strangerLane: make(chan struct{}, 1),
		compare: bcrypt.CompareHashAndPassword, refused: map[digest]bool{},
	}
}

func (c *Checker) digest(text string) digest { return sha256.Sum256([]byte(c.salt + text)) }

func equal(a, b digest) bool { return subtle.ConstantTimeCompare(a[:], b[:]) == 1 }

// Same compares two secrets in a time that does not tell where they differ.
func (c *Checker) Same(a, b string) bool { return equal(c.digest(a), c.digest(b)) }

func (s *secret) accepts(offered digest) bool {
	known := s.accepted.Load()
	return known != nil && equal(*known, offered)
}

// Verify reports whether given is the password of the user of this name. own is nil for an unknown name.
// decoy is any user's hashed password, or nil if none has one. A refusal that needed no bcrypt pays for the decoy's,
// so that the time taken does not tell which names exist.
func (c *Checker) Verify(ctx context.Context, own, decoy *Password, name, given string) bool {
	if own != nil && own.IsHash() {
		s := own.now()
		return s.accepts(c.digest(given)) || c.bcrypt(ctx, own.lane, s, name, given)
	}
	if own != nil {
		if text := own.Text(); text != "" && c.Same(text, given) {
			return true
		}
	}
	if decoy != nil {
		c.bcrypt(ctx, c.strangerLane, &secret{text: decoy.Text()}, name, given)
	}
	return false
}

func (c *Checker) bcrypt(ctx context.Context, lane chan struct{}, s *secret, name, given string) bool {
	offered := c.digest(given)
	attempt := c.digest(fmt.Sprintf("%q%q%s", s.text, name, given))
	for _, queue := range []chan struct{}{lane, c.slots} {
		// Another call of the same burst may have paid while this one waited.
		if s.accepts(offered) || c.wasRefused(attempt) {
			return s.accepts(offered)
		}
		select {
		case queue <- struct{}{}:
			defer func() { <-queue }()
		case <-ctx.Done():
			return false
		}
	}
	if c.compare([]byte(s.text), []byte(given)) == nil {
		s.accepted.Store(&offered)
		return true
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.refused) == maxRefused {
		clear(c.refused)
	}
	c.refused[attempt] = true
	return false
}

func (c *Checker) wasRefused(attempt digest) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.refused[attempt]
}
