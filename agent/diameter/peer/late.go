package peer

import (
	"fmt"
	"strconv"
	"time"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

const (
	// maxOverdue is how many unanswered requests a link remembers: three minutes of timeouts at 100 a second.
	maxOverdue = 1 << 14
	// maxUnaskedLines is how many lines a second a peer may cause with messages that we did not ask for.
	maxUnaskedLines = 20
)

// awaited is what tells a request's answer from any other message.
type awaited struct {
	command, endToEnd uint32
	sessionID         string
	late              func(*codec.Message, Outcome) // may be nil
}

// mismatch returns nil for a sound answer to the request.
func (w *awaited) mismatch(answer *codec.Message) *Error {
	if answer.Header.CommandCode != w.command {
		return failure(Malformed, "the answer is for command %d, not %d", answer.Header.CommandCode, w.command)
	}
	if count, whole := answer.AVPs.Count(); !whole {
		return failure(Malformed, "AVP %d of the answer has a wrong length", count+1)
	}
	if session := answer.AVPs.Find(avp.SessionID); session != nil && w.sessionID != "" && string(session) != w.sessionID {
		return failure(Malformed, "the answer has another Session-Id than the request")
	}
	return nil
}

// overdue holds the latest requests that were written and given up, by hop-by-hop id.
type overdue struct {
	requests map[uint32]awaited
	order    []uint32
}

func (o *overdue) add(hopByHop uint32, request awaited) {
	if o.requests == nil {
		o.requests = map[uint32]awaited{}
	}
	if len(o.order) == maxOverdue {
		delete(o.requests, o.order[0])
		o.order = o.order[1:]
	}
	o.requests[hopByHop] = request
	o.order = append(o.order, hopByHop)
}

// stray takes an answer that no caller waits for. The caller holds mu.
func (l *link) stray(answer *codec.Message) {
	l.client.metrics.strays.Inc()
	request, ok := l.overdue.requests[answer.Header.HopByHopID]
	if !ok || request.endToEnd != answer.Header.EndToEndID || request.mismatch(answer) != nil {
		l.logUnasked("diameter answer fits no request", answer, "result", resultText(answer))
		return
	}
	delete(l.overdue.requests, answer.Header.HopByHopID)
	l.client.metrics.late.Inc()
	l.endpoint.log.Warn("diameter answer came late", "session_id", request.sessionID, "result", resultText(answer))
	if request.late != nil {
		outcome := l.remote.hop(answer).Outcome(answer, nil)
		if outcome == NotCarriedOut && l.client.options.Retransmit {
			outcome = Unknown // another try may have been carried out
		}
		go request.late(answer, outcome)
	}
}

func resultText(answer *codec.Message) string {
	if result, ok := answer.ResultCode(); ok {
		return strconv.FormatUint(uint64(result), 10)
	}
	return "none"
}

// logUnasked keeps a peer from flooding the log. The caller holds mu.
func (l *link) logUnasked(message string, m *codec.Message, key, value string) {
	if l.unaskedLines.allows() {
		l.endpoint.log.Warn(message, "command", m.Header.CommandCode, "session_id", fmt.Sprintf("%.200s", []byte(m.AVPs.Find(avp.SessionID))), key, value)
	}
}

// lineLimit counts the log's lines of the current second.
type lineLimit struct {
	second int64
	lines  int
}

func (limit *lineLimit) allows() bool {
	if second := time.Now().Unix(); second != limit.second {
		limit.second = second
		limit.lines = 0
	}
	limit.lines++
	return limit.lines <= maxUnaskedLines
}
