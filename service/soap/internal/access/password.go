package access

import (
	"cmp"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollbridge/tollbridge/internal/secretfile"
)

// rereadAfter is how soon a change to a password's file takes effect.
const rereadAfter = 500 * time.Millisecond

// source is where a password comes from.
type source struct{ plain, hash, plainFile, hashFile string }

// password follows its file, if it has one. While the file is broken, the last good password stays.
type password struct {
	source
	log *slog.Logger
	// lane lets one wrong password of this user at a time wait for bcrypt, so that other users' do not queue behind many.
	lane chan struct{}

	current atomic.Pointer[secret]
	reading sync.Mutex
	readAt  atomic.Int64 // Unix nanoseconds
	trouble string
}

// secret is one version of a password.
type secret struct {
	text string // empty if there is none, which nothing matches
	// accepted is the salted digest of a hashed password, once it is known. It spares later calls bcrypt.
	accepted atomic.Pointer[digest]
}

func newPassword(user User, logger *slog.Logger) *password {
	p := &password{
		source: source{user.Password, user.PasswordHash, user.PasswordFile, user.PasswordHashFile},
		log:    logger, lane: make(chan struct{}, 1),
	}
	p.current.Store(&secret{text: cmp.Or(p.hash, p.plain)})
	p.now()
	return p
}

func (p *password) isHash() bool { return p.hash != "" || p.hashFile != "" }

func (p *password) now() *secret {
	file := cmp.Or(p.hashFile, p.plainFile)
	if file != "" && time.Now().UnixNano()-p.readAt.Load() > int64(rereadAfter) && p.reading.TryLock() {
		defer p.reading.Unlock()
		p.readAt.Store(time.Now().UnixNano())
		p.reread(file)
	}
	return p.current.Load()
}

func (p *password) reread(file string) {
	text, err := secretfile.Read(file, p.isHash())
	if err != nil {
		if err.Error() != p.trouble {
			p.log.Error("password file refused; the last good password stays in use", "error", err)
		}
		p.trouble = err.Error()
		return
	}
	if p.trouble = ""; text != p.current.Load().text {
		if p.current.Swap(&secret{text: text}).text != "" {
			p.log.Info("password changed", "file", file)
		}
	}
}
