package password

import (
	"bytes"
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/crypto/bcrypt"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestBcryptIsPaidOnceForABurstAndForEveryWrongPassword(t *testing.T) {
	hash, err := bcrypt.GenerateFromPassword([]byte("right"), bcrypt.MinCost)
	Must(t, err)
	c, shop := NewChecker(1), New(Source{Hash: string(hash)}, nil)
	var paid atomic.Int32
	c.compare = func(hash, password []byte) error { paid.Add(1); return bcrypt.CompareHashAndPassword(hash, password) }
	var burst sync.WaitGroup
	for range 50 {
		burst.Go(func() { Equal(t, c.Verify(context.Background(), shop, shop, "shop", "right"), true) })
	}
	burst.Wait()
	Equal(t, paid.Load(), 1)
	Equal(t, c.Verify(t.Context(), shop, shop, "shop", "wrong"), false)
	Equal(t, c.Verify(t.Context(), nil, shop, "nobody", "right"), false)
	Equal(t, paid.Load(), 3)
}

func TestStalePasswordsDoNotHoldUpAnotherUser(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const cost = 100 * time.Millisecond // on the simulated clock
		c, stale, other := NewChecker(1), New(Source{Hash: "a"}, nil), New(Source{Hash: "b"}, nil)
		var paid atomic.Int32
		c.compare = func(hash, password []byte) error {
			paid.Add(1)
			if time.Sleep(cost); bytes.Equal(hash, password) {
				return nil
			}
			return bcrypt.ErrMismatchedHashAndPassword
		}
		var flood sync.WaitGroup
		for i := range 100 {
			flood.Go(func() { c.Verify(t.Context(), stale, other, "stale", "old") })
			flood.Go(func() { c.Verify(t.Context(), nil, other, fmt.Sprint("nobody", i), "guess") })
		}
		synctest.Wait()
		start := time.Now()
		Equal(t, c.Verify(t.Context(), other, other, "other", "b"), true)
		Equal(t, time.Since(start), 3*cost)
		flood.Wait()
		Equal(t, paid.Load(), 102)
		Equal(t, c.Verify(t.Context(), nil, other, "nobody", "b"), false) // the decoy's own password
	})
}
