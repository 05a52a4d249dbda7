package access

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
	u := NewUsers(nil)
	u.Replace([]User{{Name: "shop", PasswordHash: string(hash)}})
	u.slots = make(chan struct{}, 1)
	var paid atomic.Int32
	u.compare = func(hash, password []byte) error { paid.Add(1); return bcrypt.CompareHashAndPassword(hash, password) }
	var burst sync.WaitGroup
	for range 50 {
		burst.Go(func() { Equal(t, u.verify(context.Background(), "shop", "right") != nil, true) })
	}
	burst.Wait()
	Equal(t, paid.Load(), 1)
	Equal(t, u.verify(t.Context(), "shop", "wrong"), nil)
	Equal(t, u.verify(t.Context(), "nobody", "right"), nil)
	Equal(t, paid.Load(), 3)
}

func TestStalePasswordsDoNotHoldUpAnotherUser(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const cost = 100 * time.Millisecond // on the simulated clock
		u := NewUsers(nil)
		u.Replace([]User{{Name: "stale", PasswordHash: "a"}, {Name: "other", PasswordHash: "b"}})
		u.slots = make(chan struct{}, 1)
		var paid atomic.Int32
		u.compare = func(hash, password []byte) error {
			paid.Add(1)
			if time.Sleep(cost); bytes.Equal(hash, password) {
				return nil
			}
			return bcrypt.ErrMismatchedHashAndPassword
		}
		var flood sync.WaitGroup
		for i := range 100 {
			flood.Go(func() { u.verify(t.Context(), "stale", "old") })
			flood.Go(func() { u.verify(t.Context(), fmt.Sprint("nobody", i), "guess") })
		}
		synctest.Wait()
		start := time.Now()
		Equal(t, u.verify(t.Context(), "other", "b") != nil, true)
		Equal(t, time.Since(start), 3*cost)
		flood.Wait()
		Equal(t, paid.Load(), 102)
		Equal(t, u.verify(t.Context(), "nobody", "b"), nil) // the decoy's own password
	})
}

func TestNoUserTakesTheWholeShare(t *testing.T) {
	share, u := &Share{Capacity: 100}, NewUsers(nil)
	takes := func(name string, rivals bool) (count int) {
		for count < 200 && u.Vouched(name).Admit(share, rivals) == nil {
			count++
		}
		return count
	}
	Equal(t, fmt.Sprint(takes("a", true), takes("b", true), takes("c", true), takes("alone", false)), "75 18 5 200")
}
