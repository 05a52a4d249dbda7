package test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// fickle is a charging system that answers at random. Only its ledger is honest.
type fickle struct {
	mu     sync.Mutex
	seed   uint64
	taken  map[string]int64 // cents by reference, less refunds
	debits map[string]int   // those that took money
	asked  map[string]uint64
}

// decide depends only on the seed, the reference and how often that was seen, whatever the order of the callers.
func (f *fickle) decide(host string, m *codec.Message) (answer []byte, dropLink bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	reference := string(m.AVPs.Find(avp.CCCorrelationID))
	number, _ := strconv.ParseUint(reference, 10, 32)
	f.asked[reference]++
	random, cents := rand.New(rand.NewPCG(f.seed, number<<8|f.asked[reference])), RequestedCents(m)
	move := func(amount int64) []byte {
		if action, _ := m.AVPs.Uint32(avp.RequestedAction); action == 1 {
			f.taken[reference] -= amount
		} else if f.taken[reference] += amount; amount > 0 {
			f.debits[reference]++
		}
		return Grant(amount)
	}
	oneOf := func(codes ...uint32) uint32 { return codes[random.IntN(len(codes))] }
	from := func(code uint32, avps ...[]byte) []byte {
		return slices.Concat(ResultFrom(host, code), slices.Concat(avps...))
	}
	switch random.IntN(12) {
	case 0:
		move(cents)
		return from(2001), false
	case 1:
		return from(oneOf(2001, 2002), move(cents)), false
	case 2:
		return from(2001, Service(move(cents), NumberAVP(avp.ResultCode, 2001))), false
	case 3, 4:
		return from(2001, move(random.Int64N(cents))), false
	case 5:
		return from(2001, Service(move(random.Int64N(2)*random.Int64N(cents)), finalUnit(0))), false
	case 6:
		return from(2001, Service(NumberAVP(avp.ResultCode, oneOf(4010, 4012, 5031)))), false
	case 7:
		return from(oneOf(1001, 4010, 4011, 4012, 4999, 5012, 5030, 5031, 9999)), false
	case 8, 9:
		return from(oneOf(3001, 3004, 3004, 3005, 3007)), false
	}
	move(random.Int64N(2) * cents)
	doubtful := [][]byte{from(3002), ResultFrom("far", oneOf(3002, 3004, 3010)), Grant(cents), from(2001, FromHex("00000001 400000ff")), nil, nil}
	choice := random.IntN(len(doubtful))
	return doubtful[choice], choice == len(doubtful)-1
}

func (f *fickle) serve(t *testing.T, host string) string {
	return ServeNamedPeer(t, host, func(link *Link, m *codec.Message) {
		if answer, drop := f.decide(host, m); drop {
			_ = link.Close()
		} else if answer != nil {
			link.Send(Answer(m, answer))
		}
	})
}

// claim reads a reply as a caller does: how many cents does it say were taken?
func claim(r Response) (kind string, cents int64) {
	amount, _ := strconv.ParseInt(strings.Replace(r.Text("amount"), ".", "", 1), 10, 64)
	switch reason := r.Text("faultstring"); {
	case r.Status == 200:
		return "receipt", amount
	case strings.Contains(reason, UnknownOutcome):
		return "unknown", 0
	case r.Text("code") == "PartlyDone":
		return "part", amount
	case r.Text("code") != "":
		return "refused", 0
	case strings.Contains(reason, "nothing was sent"), strings.Contains(reason, "was not carried out"):
		return "not carried out", 0
	}
	return "unclear", 0
}

func TestNoReplyContradictsTheLedger(t *testing.T) {
	const references = 300
	for seed := range uint64(3) {
		ocs := &fickle{seed: seed, taken: map[string]int64{}, debits: map[string]int{}, asked: map[string]uint64{}}
		g := Setup{
			Files: Example(t), SoapConfig: Keyed("ChargeAmount", "reference"), Diameter: Params{"server_timeout": "0.3", "reconnect_interval": "0.01"},
			DiameterConfig: Connections(0, ocs.serve(t, "a"), ocs.serve(t, "b"), ocs.serve(t, "c")),
		}.Start(t)
		var kinds sync.Map
		last := make([]Response, references)
		judge := func(i int) {
			kind, cents := claim(last[i])
			kinds.Store(kind, true)
			ocs.mu.Lock()
			defer ocs.mu.Unlock()
			taken, debits := ocs.taken[strconv.Itoa(i)], ocs.debits[strconv.Itoa(i)]
			if kind == "unclear" || kind != "unknown" && cents != taken || kind == "receipt" && cents != int64(200+i) || debits > 1 {
				t.Errorf("seed %d, reference %d: the ledger has %d cents in %d debits, and the caller got:\n%s", seed, i, taken, debits, last[i].Body)
			}
		}
		Parallel(8, references, func(i int) {
			for range 3 {
				last[i] = g.Call("ChargeAmount", Payment(Subscriber, fmt.Sprintf("%d.%02d", (200+i)/100, i%100), strconv.Itoa(i)))
				judge(i)
			}
		})
		g.Stop()
		for i := range last {
			judge(i)
		}
		for _, kind := range []string{"receipt", "unknown", "part", "refused", "not carried out"} {
			if _, seen := kinds.Load(kind); !seen {
				t.Errorf("seed %d: no reply was %q", seed, kind)
			}
		}
	}
}
