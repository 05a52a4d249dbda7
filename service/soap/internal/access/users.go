// Package access decides who a caller is, and what it may do.
package access

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"runtime"
	"sync/atomic"

	"golang.org/x/crypto/bcrypt"
)

// User is a caller. It has either a Password or a bcrypt PasswordHash.
type User struct {
	Name, Password, PasswordHash string
	Operations                   []string // nil for all
}

type digest = [sha256.Size]byte

type account struct {
	User
	// accepted is the salted digest of the password, once it is known. It spares later calls bcrypt.
	accepted atomic.Pointer[digest]
}

// Users are the callers that a server lets in.
type Users struct {
	byName map[string]*account
	salt   string
	// decoy is checked for an unknown name, so that the time taken does not tell which names exist.
	decoy string
	// slots keeps wrong passwords from taking every processor.
	slots   chan struct{}
	compare func(hash, password []byte) error
}

// NewUsers returns nil for an empty list, which lets everyone in.
func NewUsers(list []User) *Users {
	if len(list) == 0 {
		return nil
	}
	u := &Users{
		byName: map[string]*account{}, salt: rand.Text(),
		slots: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2)), compare: bcrypt.CompareHashAndPassword,
	}
	for _, user := range list {
		a := &account{User: user}
		if u.byName[user.Name] = a; user.PasswordHash == "" {
			a.accepted.Store(new(u.digest(user.Password)))
		} else {
			u.decoy = user.PasswordHash
		}
	}
	return u
}

func (u *Users) digest(password string) digest { return sha256.Sum256([]byte(u.salt + password)) }

func (a *account) accepts(offered digest) bool {
	if a == nil {
		return false
	}
	known := a.accepted.Load()
	return known != nil && subtle.ConstantTimeCompare(known[:], offered[:]) == 1
}

// verify returns nil unless the password is the user's.
func (u *Users) verify(ctx context.Context, name, password string) *User {
	a, offered := u.byName[name], u.digest(password)
	if a.accepts(offered) {
		return &a.User
	}
	if u.decoy == "" {
		return nil
	}
	select {
	case u.slots <- struct{}{}:
		defer func() { <-u.slots }()
	case <-ctx.Done():
		return nil
	}
	switch {
	case a.accepts(offered): // another call of the same burst has paid
	case a == nil || a.PasswordHash == "":
		_ = u.compare([]byte(u.decoy), []byte(password))
		return nil
	case u.compare([]byte(a.PasswordHash), []byte(password)) != nil:
		return nil
	}
	a.accepted.Store(new(offered))
	return &a.User
}
