package front

import (
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// headerPort counts the POST requests that reach its handler.
type headerPort struct {
	socket  pipes
	client  *tls.Config // nil for plain HTTP
	reached atomic.Int64
}

func newHeaderPort(t *testing.T, hasTLS bool, handler http.HandlerFunc) *headerPort {
	p := &headerPort{}
	var server *tls.Config
	if hasTLS {
		authority := NewAuthority(t)
		server = &tls.Config{Certificates: []tls.Certificate{authority.Issue(t, "gw").Pair}, SessionTicketsDisabled: true}
		p.client = &tls.Config{RootCAs: authority.Pool, ServerName: "gw", DynamicRecordSizingDisabled: true}
	}
	p.socket = servePipesWith(t, 1000, server, func(w http.ResponseWriter, r *http.Request) {
		Equal(t, r.TLS != nil, hasTLS)
		if r.Method == http.MethodPost {
			p.reached.Add(1)
			handler(w, r)
		}
	})
	return p
}

// onBothPorts runs a test without TLS and with it.
func onBothPorts(t *testing.T, handler http.HandlerFunc, test func(*testing.T, *headerPort)) {
	for _, hasTLS := range []bool{false, true} {
		t.Run(fmt.Sprint("TLS ", hasTLS), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { test(t, newHeaderPort(t, hasTLS, handler)) })
		})
	}
}

// caller has sent something, and reads whatever comes.
type caller struct {
	socket, stream net.Conn
	got            Output
	isCutOff       atomic.Bool
}

// send returns when the server has done all that it can.
func (p *headerPort) send(t *testing.T, text string) *caller { return p.sendWith(t, p.client, text) }

func (p *headerPort) sendWith(t *testing.T, secure *tls.Config, text string) *caller {
	c := &caller{socket: p.socket.dial()}
	t.Cleanup(func() { _ = c.socket.Close() })
	c.stream = c.socket
	if secure != nil {
		c.stream = tls.Client(c.socket, secure)
	}
	go func() { _, _ = io.WriteString(c.stream, text) }()
	synctest.Wait()
	go func() {
		_, _ = io.Copy(&c.got, c.stream)
		c.isCutOff.Store(true)
	}()
	synctest.Wait()
	return c
}

// post is the head of a request with a body of one byte.
func post(headers string) string {
	return "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\n" + headers + "\r\n"
}

func headerLines(count, valueBytes int) string {
	var all strings.Builder
	for i := range count {
		fmt.Fprintf(&all, "h%d:%s\r\n", i, strings.Repeat("v", valueBytes))
	}
	return all.String()
}

func echo(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err == nil && KeepConnectionOf(r) {
		w.Header().Set("Content-Length", fmt.Sprint(len(body)))
		_, _ = w.Write(body)
	}
}

func TestOnlyAFewLargeHeadersWaitForTheirBodies(t *testing.T) {
	for name, large := range map[string]string{
		"many lines":       post(headerLines(6000, 0)),
		"in one read":      post(headerLines(400, 0)),
		"one long line":    post(headerLines(1, 60_000)),
		"just too long":    post(headerLines(90, 90)),
		"behind a request": "GET / HTTP/1.1\r\nHost: a\r\n\r\n" + post(headerLines(400, 0)),
	} {
		t.Run(name, func(t *testing.T) {
			onBothPorts(t, http.NotFound, func(t *testing.T, p *headerPort) {
				first := p.send(t, large)
				for range 2 * largeHeaders {
					p.send(t, large)
				}
				Equal(t, p.reached.Load(), largeHeaders)
				p.send(t, post(headerLines(50, 100)))
				Equal(t, p.reached.Load(), largeHeaders+1)
				Must(t, first.socket.Close())
				synctest.Wait()
				Equal(t, p.reached.Load(), largeHeaders+2)
			})
		})
	}
}

func TestTheSlowestHolderOfAPlaceGivesWay(t *testing.T) {
	onBothPorts(t, echo, func(t *testing.T, p *headerPort) {
		large := post(headerLines(1, 20_000))
		var slow []*caller
		for range largeHeaders {
			slow = append(slow, p.send(t, large))
		}
		prompt := p.send(t, large+"x")
		Equal(t, prompt.got.String(), "")
		time.Sleep(evictAfter)
		synctest.Wait()
		Contains(t, prompt.got.String(), "200 OK")
		// The place that it has left is free, so nobody else gives way.
		Contains(t, p.send(t, large+"x").got.String(), "200 OK")
		for i, c := range slow {
			Equal(t, c.isCutOff.Load(), i == 0)
		}
	})
}

func TestALargeBodyNeedsNoPlace(t *testing.T) {
	onBothPorts(t, echo, func(t *testing.T, p *headerPort) {
		for range largeHeaders {
			p.send(t, post(headerLines(400, 0)))
		}
		for _, body := range []string{headerLines(5000, 0), headerLines(linesPerRead, 0), headerLines(1, 50_000)} {
			request := fmt.Sprintf("POST / HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
			_, echoed, _ := strings.Cut(p.send(t, request).got.String(), "\r\n\r\n")
			Equal(t, echoed, body)
		}
	})
}

func TestPipelinedRequestsAreAnsweredInOrder(t *testing.T) {
	onBothPorts(t, echo, func(t *testing.T, p *headerPort) {
		var requests, echoed string
		const bodies = "abcdefghijklmnopqrstuvwxyz"
		for i, body := range bodies {
			requests += post(headerLines(i*i, 0)) + string(body)
		}
		for _, part := range strings.Split(p.send(t, requests).got.String(), "\r\n\r\n")[1:] {
			echoed += part[:1]
		}
		Equal(t, echoed, bodies)
	})
}

func TestRunningCallsNeedNoPlaceForTheirHeaders(t *testing.T) {
	run := func(w http.ResponseWriter, r *http.Request) {
		echo(w, r)
		<-r.Context().Done()
	}
	onBothPorts(t, run, func(t *testing.T, p *headerPort) {
		first := p.send(t, post(headerLines(1, 20_000))+"x")
		time.Sleep(evictAfter)
		for range 2 * largeHeaders {
			p.send(t, post(headerLines(1, 20_000))+"x")
		}
		Equal(t, p.reached.Load(), 2*largeHeaders+1)
		Equal(t, first.isCutOff.Load(), false)
	})
}
