package front

import (
	"crypto/tls"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestPlainHTTPOnATLSPortIsToldSo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newHeaderPort(t, true, echo)
		Equal(t, p.sendWith(t, nil, post("")+"x").got.String(), needsTLS)
		Equal(t, p.reached.Load(), 0)
	})
}

func TestAFailedHandshakeServesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newHeaderPort(t, true, echo)
		c := p.sendWith(t, &tls.Config{MinVersion: tls.VersionTLS10, MaxVersion: tls.VersionTLS11, ServerName: "gw"}, post("")+"x")
		Equal(t, c.isCutOff.Load(), true)
		Equal(t, p.reached.Load(), 0)
	})
}

func TestASlowHandshakeIsEnded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newHeaderPort(t, true, echo).sendWith(t, nil, "\x16\x03")
		time.Sleep(headerTimeout - time.Millisecond)
		Equal(t, c.isCutOff.Load(), false)
		time.Sleep(time.Second)
		Equal(t, c.isCutOff.Load(), true)
	})
}

func TestALargeHandshakeNeedsAPlaceUntilItEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newHeaderPort(t, true, echo)
		large := p.client.Clone()
		for range 50 {
			large.NextProtos = append(large.NextProtos, strings.Repeat("p", 250))
		}
		for range largeHeaders + 1 {
			p.sendWith(t, large, post(""))
		}
		Equal(t, p.reached.Load(), largeHeaders+1)
		for range largeHeaders {
			p.send(t, post(headerLines(400, 0)))
		}
		late := p.socket.dial()
		Must(t, late.SetDeadline(time.Now().Add(evictAfter/2)))
		if tls.Client(late, large).Handshake() == nil {
			t.Error("a large handshake ended while all places were taken")
		}
	})
}
