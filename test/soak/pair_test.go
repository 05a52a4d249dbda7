//go:build soak

package soak

import (
	"cmp"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// pair is two replicas on PostgreSQL with short timeouts, one simulated OCS, and an operator who goes by its ledger.
type pair struct {
	t              *testing.T
	config, ledger string
	replicas       [2]atomic.Pointer[Instance]
	kills          int
}

// untilLeasesEnd is with a pair's timeouts.
const untilLeasesEnd = 7 * time.Second

func newPair(t *testing.T, setup Setup, simulatorFlags ...string) *pair {
	p := &pair{t: t, ledger: t.TempDir() + "/ledger"}
	_, port := binary.Simulate(t, "0", append(simulatorFlags, "--ledger", p.ledger)...)
	setup.Logic, setup.Diameter = Params{"script_timeout": "4", "edr_enabled": "no"}, Params{"remote_port": port, "server_timeout": "2", "origin_host": "${ORIGIN_HOST}"}
	p.config = setup.Write(t)
	p.start(0)
	p.start(1)
	return p
}

func (p *pair) at(turn int) *Instance { return p.replicas[turn%2].Load() }

func (p *pair) start(i int) {
	replica := binary.Start(p.t, []string{fmt.Sprintf("ORIGIN_HOST=gw-%d.example.net", i)}, "--config", p.config)
	replica.AwaitReady(p.t)
	p.replicas[i].Store(replica)
}

func (p *pair) kill() {
	p.kills++
	p.at(p.kills).Kill()
	p.start(p.kills % 2)
}

func (p *pair) entries() []ocs.Entry { return Ledger(p.t, ReadFile(p.t, p.ledger)) }

// settle gives each outcome the ledger's verdict, or else the one that choose gives.
func (p *pair) settle(choose func(o admin.Outcome, made *ocs.Entry) string) (count int) {
	open, err := p.at(0).API().Search(nil)
	Must(p.t, err)
	made := map[string]*ocs.Entry{}
	for _, e := range p.entries() {
		made[e.SessionID] = &e
	}
	for _, listed := range open {
		o, err := p.at(0).API().Show(listed.ID)
		Must(p.t, err)
		verdict := fmt.Sprintf(`{"carried_out": %v}`, made[o.SessionID] != nil)
		if o.Answer != nil {
			verdict = fmt.Sprintf(`{"carried_out": %v}`, o.Answer.CarriedOut)
		}
		if choose != nil {
			verdict = cmp.Or(choose(o, made[o.SessionID]), verdict)
		}
		p.at(0).Settle(o.ID, verdict).Want(p.t, 200)
	}
	return len(open)
}
