// Package access decides who a caller is, and what it may do.
package access

import (
	"cmp"
	"log/slog"
	"sync/atomic"
)

// User is a caller. It has one of the four kinds of password, or none if a script authenticates it.
type User struct {
	Name, Password, PasswordHash string
	Operations                   []string // nil for all

	// ID is the scope of the user's replay keys. Empty means the name.
	ID                             string
	PasswordFile, PasswordHashFile string
	// Rate is in calls a second. It and MaxConcurrent are 0 for no limit.
	Rate                 float64
	Burst, MaxConcurrent int
}

// Account is a user, and what the gateway remembers of it between calls.
type Account struct {
	User
	// Listed is false for a name that only a script vouches for.
	Listed   bool
	password *password
	usage    *usage
}

// Scope is whose replay keys the account uses.
func (a *Account) Scope() string { return cmp.Or(a.ID, a.Name) }

// Users are the callers that a server lets in. The list can be replaced while calls run.
type Users struct {
	roster atomic.Pointer[roster]
	checker
	log *slog.Logger
	// strangers slows down the refusals of all who have no account.
	strangers *Brake
}

type roster struct {
	byName map[string]*Account
	scopes map[string]bool
	// decoy is checked for an unknown name, so that the time taken does not tell which names exist.
	decoy *password
}

// NewUsers makes an empty list, which lets everyone in.
func NewUsers(logger *slog.Logger) *Users {
	u := &Users{checker: newChecker(), log: logger, strangers: newBrake()}
	u.roster.Store(&roster{})
	return u
}

// Replace keeps what each remaining user has used of its limits, and spares an unchanged password its bcrypt.
func (u *Users) Replace(list []User) {
	old, next := u.roster.Load(), &roster{byName: map[string]*Account{}, scopes: map[string]bool{}}
	for _, user := range list {
		a := &Account{User: user, Listed: true, password: newPassword(user, u.log), usage: newUsage(user)}
		if before := old.byName[user.Name]; before != nil {
			if a.usage = before.usage; before.password.source == a.password.source {
				a.password = before.password
			}
			a.usage.setRate(user)
		}
		if next.byName[user.Name], next.scopes[a.Scope()] = a, true; a.password.isHash() {
			next.decoy = a.password
		}
	}
	u.roster.Store(next)
}

// Count is the number of listed users.
func (u *Users) Count() int { return len(u.roster.Load().byName) }

// Vouched returns the account for a name that a script has authenticated. It is nil
// for a name that is not listed but is a listed user's ID, since it would get that user's replies.
func (u *Users) Vouched(name string) *Account {
	r := u.roster.Load()
	if a := r.byName[name]; a != nil || r.scopes[name] {
		return a
	}
	return &Account{User: User{Name: name}}
}

// BrakeFor returns what slows down an account's refusals. The account may be nil.
func (u *Users) BrakeFor(a *Account) *Brake {
	if a == nil || a.usage == nil {
		return u.strangers
	}
	return a.usage.brake
}
