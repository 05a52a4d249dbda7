// Package password keeps the passwords of callers and operators, and checks what they offer.
package password

import (
	"cmp"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollbridge/tollbridge/internal/secrets"
)

// rereadAfter is how soon a change to a password's file takes effect.
const rereadAfter = 500 * time.Millisecond

// Source is where a password comes from. At most one field is set. A hash is bcrypt's.
type Source struct{ Plain, Hash, PlainFile, HashFile string }

// IsHash reports whether only the password's hash is known.
func (s Source) IsHash() bool { return s.Hash != "" || s.HashFile != "" }

// Password follows its file, if it has one. While the file is broken, the last good password stays.
type Password struct {
	Source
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

// New reads the source's file, if it has one.
func New(source Source, logger *slog.Logger) *Password {
	p := &Password{Source: source, log: logger, lane: make(chan struct{}, 1)}
	p.current.Store(&secret{text: cmp.Or(p.Hash, p.Plain)})
	p.now()
	return p
}

// Text gives the password or its hash as it is now, or "" if there is none.
func (p *Password) Text() string { return p.now().text }

func (p *Password) now() *secret {
	file := cmp.Or(p.HashFile, p.PlainFile)
	if file != "" && time.Now().UnixNano()-p.readAt.Load() > int64(rereadAfter) && p.reading.TryLock() {
		defer p.reading.Unlock()
		p.readAt.Store(time.Now().UnixNano())
		p.reread(file)
	}
	return p.current.Load()
}

func (p *Password) reread(file string) {
	text, err := secrets.Read(file, p.IsHash())
	if err != nil {
		if err.Error() != p.trouble {
			p.log.Error("password file refused; the last good password stays in use", "error", err)
		}
		p.trouble = err.Error()
		return
	}
	doubt := secrets.Doubt(file, text)
	if doubt != "" && doubt != p.trouble {
		p.log.Warn("password file may be mistyped", "reason", doubt)
	}
	p.trouble = doubt
	if text == p.current.Load().text {
		return
	}
	earlier := p.current.Swap(&secret{text: text})
	if earlier.text != "" {
		p.log.Info("password changed", "file", file)
	}
}
