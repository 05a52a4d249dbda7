package admin

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash/maphash"
	"net/http"
	"net/netip"
	"sync/atomic"
	"time"
)

// To delay only the refusal would not slow guessing: a guesser need not wait for it, and can guess on many connections.
// So passwords are checked one at a time in a lane, and a wrong one keeps its lane shut for a while.
//
// A lane is chosen by the sender's address and the operator's name, so a flood holds up neither other addresses nor other names.
// Behind a proxy all senders have one address. There a browser that has signed in before shows a cookie, which gives it another lane.
// Nothing is kept for each sender, so no flood makes the brake grow.
const (
	wrongPasswordPause = 500 * time.Millisecond
	// laneCount makes it unlikely that an operator shares a flood's lane by chance.
	laneCount = 1024
	// maxWaiting keeps the longest wait well within the time for a response.
	maxWaiting = 32
	// senderBits is the part of an IPv6 address that its holder cannot choose.
	senderBits = 64
	laneCookie = "tollbridge_lane"
)

var (
	errWrongPassword = errors.New("wrong password")
	errLaneFull      = errors.New("too many wrong passwords")
)

type lane struct {
	turn         chan struct{}
	waiting      atomic.Int32
	lastWasWrong atomic.Bool
}

type brake struct {
	seed      maphash.Seed
	cookieKey []byte
	// strangers is for requests without the cookie, and known for those with it.
	strangers, known [laneCount]lane
}

func newBrake() *brake {
	b := &brake{seed: maphash.MakeSeed(), cookieKey: []byte(rand.Text())}
	for i := range laneCount {
		b.strangers[i].turn = make(chan struct{}, 1)
		b.known[i].turn = make(chan struct{}, 1)
	}
	return b
}

// laneOf takes "" as the operator for every name that is not listed. Otherwise each made-up name would be a new lane to guess admin_password in.
func (b *brake) laneOf(r *http.Request, operator string) *lane {
	if b.knows(r, operator) {
		return &b.known[maphash.String(b.seed, operator)%laneCount]
	}
	return &b.strangers[maphash.String(b.seed, senderOf(r)+" "+operator)%laneCount]
}

func senderOf(r *http.Request) string {
	remote, _ := netip.ParseAddrPort(r.RemoteAddr) // all that have no IP address are one sender
	address := remote.Addr().Unmap()
	if address.Is6() {
		return netip.PrefixFrom(address, senderBits).Masked().String()
	}
	return address.String()
}

func (b *brake) cookieValue(operator string) string {
	mac := hmac.New(sha256.New, b.cookieKey)
	mac.Write([]byte(operator))
	return hex.EncodeToString(mac.Sum(nil))
}

func (b *brake) knows(r *http.Request, operator string) bool {
	cookie, err := r.Cookie(laneCookie)
	return err == nil && hmac.Equal([]byte(cookie.Value), []byte(b.cookieValue(operator)))
}

// remember gives a browser the cookie. That lets nobody in: every request still needs the password.
func (b *brake) remember(w http.ResponseWriter, r *http.Request, operator string) {
	if !b.knows(r, operator) {
		http.SetCookie(w, &http.Cookie{
			Name: laneCookie, Value: b.cookieValue(operator), Path: "/", HttpOnly: true, Secure: r.TLS != nil, SameSite: http.SameSiteStrictMode,
		})
	}
}

// check calls isRight when it is this request's turn.
func (l *lane) check(ctx context.Context, isRight func() bool) error {
	waiting := l.waiting.Add(1)
	defer l.waiting.Add(-1)
	if waiting > maxWaiting && l.lastWasWrong.Load() {
		return errLaneFull
	}
	select {
	case l.turn <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	defer func() { <-l.turn }()
	wasRight := isRight()
	l.lastWasWrong.Store(!wasRight)
	if wasRight {
		return nil
	}
	time.Sleep(wrongPasswordPause) // even if the sender has hung up
	return errWrongPassword
}
