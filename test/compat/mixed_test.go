//go:build compat

package compat

import (
	"testing"

	. "github.com/tollbridge/tollbridge/test/harness"
)

// pair is an old and a new replica that run on one store at the same time.
type pair struct {
	*deployment
	old, now *Instance
	// writer and reader are the same two, by the parts that they play. writes is the writer's binary.
	writer, reader *Instance
	writes         Binary
}

// onPair makes a scenario of a test that needs both replicas. Afterwards each must still give its list of outcomes.
func onPair(newWrites bool, test func(*testing.T, *pair)) func(*testing.T, *deployment) {
	return func(t *testing.T, d *deployment) {
		p := &pair{deployment: d, old: d.startOld(t), now: d.startNew(t)}
		p.writer, p.reader, p.writes = p.old, p.now, d.released
		if newWrites {
			p.writer, p.reader, p.writes = p.now, p.old, today
		}
		test(t, p)
		list(t, p.old)
		list(t, p.now)
	}
}

// bothWays runs each test twice, so that each replica is the writer once.
func bothWays(tests map[string]func(*testing.T, *pair)) scenarios {
	all := scenarios{}
	for name, test := range tests {
		all[name+"/old writes"] = onPair(false, test)
		all[name+"/new writes"] = onPair(true, test)
	}
	return all
}

// restartWriter replaces a writer that has been stopped or killed.
func (p *pair) restartWriter(t *testing.T) {
	t.Helper()
	p.writer = start(t, p.writes, p.config)
	if p.writes == today {
		p.now = p.writer
	} else {
		p.old = p.writer
	}
}

// wantBlocked checks the reader's reply to the retry of a call whose outcome the writer has left unknown.
func (p *pair) wantBlocked(t *testing.T, retry Response) {
	t.Helper()
	wantNoVerdict(t, retry)
	if p.reader == p.now {
		retry.Want(t, 500, unknownOutcome)
	}
}
