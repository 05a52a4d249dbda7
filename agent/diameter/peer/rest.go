package peer

import (
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/codec"
)

// undeliveredLimit is how many answers of 3002 in a row take a link out of turn.
const undeliveredLimit = 3

// rest keeps requests from a peer that answers its watchdog but can deliver nothing. Each of
// them would have an unknown outcome. A resting link is still used when no other will do.
type rest struct {
	undelivered atomic.Int64
	until       atomic.Int64 // Unix nanoseconds; 0 while the link is in turn
	gauge       prometheus.Gauge
}

func (r *rest) lasts() bool {
	until := r.until.Load()
	return until != 0 && time.Now().UnixNano() < until
}

// chosen starts the next rest at once, so that only one request finds out whether the peer is well again.
func (r *rest) chosen(pause time.Duration) {
	if until := r.until.Load(); until != 0 {
		r.until.CompareAndSwap(until, time.Now().Add(pause).UnixNano())
	}
}

// note counts an answer.
func (r *rest) note(answer *codec.Message, pause time.Duration, log *slog.Logger) {
	if result, _ := answer.AVPs.Uint32(avp.ResultCode); result != diam.UnableToDeliver {
		if r.undelivered.Swap(0) != 0 && r.until.Swap(0) != 0 {
			r.gauge.Set(0)
			log.Info("diameter link is in turn again")
		}
	} else if r.undelivered.Add(1) >= undeliveredLimit && r.until.CompareAndSwap(0, time.Now().Add(pause).UnixNano()) {
		r.gauge.Set(1)
		log.Warn("diameter link is out of turn: it keeps answering 3002", "next_try_in", pause)
	}
}
