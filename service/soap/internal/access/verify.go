package access

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"runtime"
	"sync"

	"golang.org/x/crypto/bcrypt"
)

// maxRefused is how many wrong passwords are remembered. A client with a stale one sends the same again and again.
const maxRefused = 4096

type digest = [sha256.Size]byte

// checker compares passwords.
type checker struct {
	salt string
	// slots keeps wrong passwords from taking every processor.
	slots        chan struct{}
	strangerLane chan struct{}
	compare      func(hash, password []byte) error

	mu      *sync.Mutex
	refused map[digest]bool
}

func newChecker() checker {
	return checker{
		salt: rand.Text(), slots: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2)), strangerLane: make(chan struct{}, 1),
		compare: bcrypt.CompareHashAndPassword, mu: new(sync.Mutex), refused: map[digest]bool{},
	}
}

func (c *checker) digest(text string) digest { return sha256.Sum256([]byte(c.salt + text)) }

func equal(a, b digest) bool { return subtle.ConstantTimeCompare(a[:], b[:]) == 1 }

func (s *secret) accepts(offered digest) bool {
	known := s.accepted.Load()
	return known != nil && equal(*known, offered)
}

// verify returns nil unless the password is the user's.
func (u *Users) verify(ctx context.Context, name, given string) *Account {
	r, offered := u.roster.Load(), u.digest(given)
	a := r.byName[name]
	if a != nil && a.password.isHash() {
		if s := a.password.now(); s.accepts(offered) || u.bcrypt(ctx, a.password.lane, s, name, given) {
			return a
		}
		return nil
	}
	if a != nil {
		if text := a.password.now().text; text != "" && equal(u.digest(text), offered) {
			return a
		}
	}
	if r.decoy != nil {
		u.bcrypt(ctx, u.strangerLane, &secret{text: r.decoy.now().text}, name, given)
	}
	return nil
}

func (c *checker) bcrypt(ctx context.Context, lane chan struct{}, s *secret, name, given string) bool {
	offered, attempt := c.digest(given), c.digest(fmt.Sprintf("%q%q%s", s.text, name, given))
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

func (c *checker) wasRefused(attempt digest) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.refused[attempt]
}
