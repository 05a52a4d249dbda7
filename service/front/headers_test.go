package front

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// headerPort counts the requests that reach its handler.
type headerPort struct {
	socket  pipes
	reached atomic.Int64
}

func newHeaderPort(t *testing.T, handler http.HandlerFunc) *headerPort {
	p := &headerPort{}
	p.socket = servePipes(t, 1000, func(w http.ResponseWriter, r *http.Request) {
		p.reached.Add(1)
		handler(w, r)
	})
	return p
}

// send declares a body of one byte, and returns when the server has done all that it can.
func (p *headerPort) send(headers, body string) net.Conn {
	client := p.socket.dial()
	go func() {
		_, _ = io.WriteString(client, "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\n"+headers+"\r\n"+body)
	}()
	synctest.Wait()
	return client
}

func headerLines(count, valueBytes int) (all string) {
	for i := range count {
		all += fmt.Sprintf("h%d:%s\r\n", i, strings.Repeat("v", valueBytes))
	}
	return all
}

func TestOnlyAFewLargeHeadersWaitForTheirBodies(t *testing.T) {
	for _, headers := range []string{headerLines(6000, 0), headerLines(400, 0), headerLines(1, 60_000)} {
		synctest.Test(t, func(t *testing.T) {
			p := newHeaderPort(t, http.NotFound)
			first := p.send(headers, "")
			for range 2 * largeHeaders {
				p.send(headers, "")
			}
			Equal(t, p.reached.Load(), largeHeaders)
			p.send(headerLines(50, 100), "")
			Equal(t, p.reached.Load(), largeHeaders+1)
			Must(t, first.Close())
			synctest.Wait()
			Equal(t, p.reached.Load(), largeHeaders+2)
		})
	}
}

func TestLargeHeadersThatCameUnseenAreRefusedWithoutAPlace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, headers := newHeaderPort(t, http.NotFound), headerLines(90, 110)
		for range largeHeaders {
			p.send(headers, "")
		}
		response, err := http.ReadResponse(bufio.NewReader(p.send(headers, "")), nil)
		Must(t, err)
		Must(t, response.Body.Close())
		Equal(t, response.StatusCode, http.StatusServiceUnavailable)
		Equal(t, p.reached.Load(), largeHeaders)
	})
}

func TestRunningCallsNeedNoPlaceForTheirHeaders(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newHeaderPort(t, func(_ http.ResponseWriter, r *http.Request) {
			_, _ = io.ReadAll(r.Body)
			KeepConnectionOf(r)
			<-t.Context().Done()
		})
		for range 2 * largeHeaders {
			p.send(headerLines(1, 20_000), "x")
		}
		Equal(t, p.reached.Load(), 2*largeHeaders)
	})
}
