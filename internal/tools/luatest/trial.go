package luatest

import (
	"errors"
	"slices"
	"strconv"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

var errTrialIsOver = errors.New("the trial is over")

// trial is a run of a case that ends with one of its actions, in which at most one thing goes wrong.
// It plays the servers, a caller who retries, and an operator who settles truthfully.
type trial struct {
	*Runner
	action
	number int // of the action, counted from 1
	fault  fault
	// answers leads from a sort of request to those of the case's answers that the smooth run gave it. used counts them.
	answers  map[string][]int
	used     map[string]int
	isSmooth bool

	events           []event
	requests, writes int
	asked            []calllog.Money
	ledger           []entry
	// restore is set from a crash until the restart. In between, the script runs on, but nothing that it does counts.
	restore func()
	// deliver, if set, hands over a late answer.
	deliver func()
	// listedBefore are the outcomes of earlier actions, and leftListed those that this one has added.
	listedBefore, leftListed []calls.Outcome

	// lastFault is the reason that the caller got in the end, or the last error of a timer.
	lastFault    string
	ownsPayments bool
}

// entry is a request that a server has carried out.
type entry struct {
	sessionID string
	number    uint32
	done      calllog.Money
	// granted is empty unless it differs from what was asked for.
	granted string
}

// newTrial makes the smooth run itself if smooth is nil.
func (r *Runner) newTrial(number int, f fault, smooth *trial) *trial {
	t := &trial{Runner: r, number: number, fault: f, answers: map[string][]int{}, used: map[string]int{}, isSmooth: smooth == nil}
	if smooth != nil {
		t.answers = smooth.answers
	}
	return t
}

// activeTrial gives nil while the case's own answers count.
func (r *Runner) activeTrial() *trial {
	if t := r.pass.trial; t != nil && t.number == r.pass.actions {
		return t
	}
	return nil
}

// maxTries lets a caller meet the fault, then the unknown outcome, and still get a result.
const maxTries = 4

func (t *trial) play(a action, options *lua.LTable) {
	t.action = a
	t.listedBefore = t.gateway.Outcomes()
	t.network.sessions = 1000 // so that no Session-Id is that of an earlier action
	t.memory().AfterWrite(t.noteWrite)
	defer t.memory().AfterWrite(nil)
	for range maxTries {
		run := luaval.NewTable(0, 0)
		err := a.do(options, run)
		hasCrashed := t.restart()
		t.clock.MoveTo(t.clock.Now().Add(t.lease))
		t.operate()
		if err != nil || a.call == nil || !t.callerRetries(run, hasCrashed) {
			break
		}
	}
	t.leftListed = t.newOutcomes()
}

// callerRetries does as the manual tells partners. Any client repeats a request that got no response at all.
func (t *trial) callerRetries(run *lua.LTable, hasCrashed bool) bool {
	t.ownsPayments = t.ownsPayments || t.call.OwnsPayments
	t.lastFault = ""
	fault, isFault := run.RawGetString("fault").(*lua.LTable)
	if isFault {
		t.lastFault = fault.RawGetString("reason").String()
	}
	return hasCrashed || isFault && t.call.HasKey && fault.RawGetString("code").String() == "Server"
}

// advance gives a timer that a fault has held up some minutes more.
func (t *trial) advance(span time.Duration) error {
	return t.gateway.Advance(span+2*t.lease+time.Minute, func(failure error) error {
		if !t.restart() && failure != nil {
			t.lastFault = firstLine(failure.Error())
		}
		t.operate()
		return nil
	})
}

// meet notes an event, and says what goes wrong at it.
func (t *trial) meet(e event) mishap {
	t.events = append(t.events, e)
	if len(t.events)-1 != t.fault.at {
		return nothing
	}
	return t.fault.mishap
}

func (t *trial) noteWrite() {
	if t.isDown() {
		return
	}
	t.writes++
	if t.meet(event{"write " + strconv.Itoa(t.writes) + " to the store", []mishap{crash}}) == crash {
		t.stop()
	}
}

func (t *trial) stop() { t.restore = t.memory().Snapshot() }

func (t *trial) isDown() bool { return t.restore != nil }

func (t *trial) restart() (wasDown bool) {
	if !t.isDown() {
		return false
	}
	t.restore()
	t.restore = nil
	return true
}

// operate is what happens between two tries. Its writes are none of the script's, so no fault strikes there.
func (t *trial) operate() {
	t.memory().AfterWrite(nil)
	defer t.memory().AfterWrite(t.noteWrite)
	if t.deliver != nil {
		t.deliver()
		t.deliver = nil
	}
	for _, o := range t.newOutcomes() {
		if o.State == "unknown" {
			_, _ = t.gateway.Calls().Settle(o.ID, t.truthAbout(o)) // if that is refused, the outcome stays listed
		}
	}
}

func (t *trial) newOutcomes() []calls.Outcome {
	return slices.DeleteFunc(t.gateway.Outcomes(), func(o calls.Outcome) bool {
		return slices.ContainsFunc(t.listedBefore, func(earlier calls.Outcome) bool { return earlier.ID == o.ID })
	})
}

func (t *trial) truthAbout(o calls.Outcome) (s calllog.Settlement) {
	for _, e := range t.ledger {
		if e.sessionID == o.SessionID && e.number == requestNumber(o.Details.Message) {
			s.CarriedOut = true
			s.Granted = e.granted
		}
	}
	return s
}

func (t *trial) payments() (all []calllog.Money) {
	for _, e := range t.ledger {
		if e.done.Action != "" {
			all = append(all, e.done)
		}
	}
	return all
}

func (t *trial) leavesPaymentListed() bool {
	return slices.ContainsFunc(t.leftListed, func(o calls.Outcome) bool { return diameter.MoneyOf(o.Details.Message).Action != "" })
}
