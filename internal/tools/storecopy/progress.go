package storecopy

import (
	"fmt"
	"io"
	"time"
)

const progressEvery = 2 * time.Second

// progress writes whole lines, so that it suits a log as well as a terminal.
type progress struct {
	out     io.Writer
	pass    string
	count   int
	shownAt time.Time
}

func (p *progress) say(format string, args ...any) {
	fmt.Fprintf(p.out, format+"\n", args...)
	p.shownAt = time.Now()
}

func (p *progress) begin(pass string) {
	p.pass = pass
	p.count = 0
	p.say("%s", pass)
}

func (p *progress) add(count int) {
	p.count += count
	if time.Since(p.shownAt) >= progressEvery {
		p.say("%s: %d so far", p.pass, p.count)
	}
}
