package access

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/crypto/bcrypt"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestBcryptIsPaidOnceForABurstAndForEveryWrongPassword(t *testing.T) {
	hash, err := bcrypt.GenerateFromPassword([]byte("right"), bcrypt.MinCost)
	Must(t, err)
	u := NewUsers([]User{{Name: "shop", PasswordHash: string(hash)}})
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
