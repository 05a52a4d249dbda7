package front

import (
	"context"
	"log/slog"
	"runtime"
	"sync/atomic"

	"github.com/tollbridge/tollbridge/internal/secrets/password"
)

// User is a caller. It has one of the four kinds of password, or none if a script authenticates it.
type User struct {
	Name, Password, PasswordHash string
	Operations                   []string // nil for all

	// ID names the partner, for replay keys, payments and reservations. Nil means the name.
	ID                             *string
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
	password *password.Password
	usage    *usage
}

// scope is whose replay keys, payments and reservations the account uses.
func (a *Account) scope() string {
	if a.ID == nil {
		return a.Name
	}
	return *a.ID
}

// Users are the callers that a server lets in. The list can be replaced while calls run.
type Users struct {
	roster  atomic.Pointer[roster]
	checker *password.Checker
	log     *slog.Logger
	// strangers slows down the refusals of all who have no account.
	strangers *brake
}

type roster struct {
	byName map[string]*Account
	scopes map[string]bool
	// decoy is checked for an unknown name, so that the time taken does not tell which names exist.
	decoy *password.Password
}

// newUsers makes an empty list, which lets everyone in.
func newUsers(logger *slog.Logger) *Users {
	u := &Users{checker: password.NewChecker(max(1, runtime.GOMAXPROCS(0)/2)), log: logger, strangers: newBrake()}
	u.roster.Store(&roster{})
	return u
}

// replace keeps what each remaining user has used of its limits, and spares an unchanged password its bcrypt.
func (u *Users) replace(list []User) {
	old := u.roster.Load()
	next := &roster{byName: map[string]*Account{}, scopes: map[string]bool{}}
	for _, user := range list {
		source := password.Source{Plain: user.Password, Hash: user.PasswordHash, PlainFile: user.PasswordFile, HashFile: user.PasswordHashFile}
		a := &Account{User: user, Listed: true, password: password.New(source, u.log), usage: newUsage(user)}
		if before := old.byName[user.Name]; before != nil {
			a.usage = before.usage
			if before.password.Source == source {
				a.password = before.password
			}
			a.usage.setRate(user)
		}
		next.byName[user.Name] = a
		next.scopes[a.scope()] = true
		if source.IsHash() {
			next.decoy = a.password
		}
	}
	u.roster.Store(next)
}

// Verify returns nil unless the password is the user's.
func (u *Users) Verify(ctx context.Context, name, given string) *Account {
	r := u.roster.Load()
	a := r.byName[name]
	var own *password.Password
	if a != nil {
		own = a.password
	}
	if !u.checker.Verify(ctx, own, r.decoy, name, given) {
		return nil
	}
	return a
}

// Count is the number of listed users.
func (u *Users) Count() int { return len(u.roster.Load().byName) }

// Vouched returns the account for a name that a script has authenticated. The id of a name that is not listed starts with
// idPrefix. The account is nil if that id is a listed user's, since it would get that user's replies.
func (u *Users) Vouched(name, idPrefix string) *Account {
	r, id := u.roster.Load(), idPrefix+name
	if a := r.byName[name]; a != nil || r.scopes[id] {
		return a
	}
	return &Account{User: User{Name: name, ID: &id}}
}

// brakeFor returns what slows down an account's refusals. The account may be nil.
func (u *Users) brakeFor(a *Account) *brake {
	if a == nil || a.usage == nil {
		return u.strangers
	}
	return a.usage.brake
}
