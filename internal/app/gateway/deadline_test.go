package gateway

import (
	"bufio"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// The expected results are those of net.Conn's documentation. A read of one byte is the kind that pauses.
func TestADeadlineHoldsWhetherItIsSetBeforeOrDuringTheWait(t *testing.T) {
	waits := map[string]func(net.Conn) (int, error){
		"read":     func(c net.Conn) (int, error) { return c.Read(make([]byte, 8)) },
		"one byte": func(c net.Conn) (int, error) { return c.Read(make([]byte, 1)) },
		"write":    func(c net.Conn) (int, error) { return c.Write([]byte("text")) },
	}
	for name, wait := range waits {
		for _, c := range []struct{ first, moveAfter, movedTo time.Duration }{
			{first: time.Second, moveAfter: time.Hour, movedTo: time.Second},
			{first: time.Second, moveAfter: time.Second / 2, movedTo: time.Minute},
			{first: time.Minute, moveAfter: time.Second / 2, movedTo: time.Second},
			{moveAfter: longestPause / 4, movedTo: longestPause / 4},
			{moveAfter: longestPause / 4, movedTo: longestPause / 2},
			{moveAfter: 2 * longestPause, movedTo: time.Second},
		} {
			synctest.Test(t, func(t *testing.T) {
				_, socket := net.Pipe()
				conn, start := newConnection(socket, nil), time.Now()
				if c.first > 0 {
					Must(t, conn.SetDeadline(start.Add(c.first)))
				}
				defer time.AfterFunc(c.moveAfter, func() { _ = conn.SetDeadline(start.Add(c.movedTo)) }).Stop()
				_, err := wait(conn)
				if took := time.Since(start); !errors.Is(err, os.ErrDeadlineExceeded) || took != c.movedTo {
					t.Errorf("%s, %+v: %v after %v", name, c, err, took)
				}
			})
		}
	}
}

func serveOverPipe(t *testing.T, handler http.HandlerFunc) net.Conn {
	client, served := net.Pipe()
	socket := oneConnection{conns: make(chan net.Conn, 1)}
	socket.conns <- served
	limited := newConnections(prometheus.NewRegistry(), "Soap", 1, true)
	limited.Listener = socket
	server := newHTTPServer(handler, time.Second, slog.New(slog.DiscardHandler))
	limited.follow(server)
	go func() { _ = server.Serve(limited) }()
	t.Cleanup(func() { _ = server.Close() })
	return client
}

const shortRequest = "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\n\r\n"

func TestAHangUpIsNoticedWithinThePause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		noticed := make(chan time.Time)
		client := serveOverPipe(t, func(_ http.ResponseWriter, r *http.Request) {
			_, _ = io.ReadAll(r.Body)
			<-r.Context().Done()
			noticed <- time.Now()
		})
		_, err := io.WriteString(client, shortRequest+"1")
		Must(t, err)
		Must(t, client.Close())
		start := time.Now()
		Equal(t, (<-noticed).Sub(start), longestPause)
	})
}

func TestPipelinedRequestsKeepTheirBytesWhetherCallsAreShortOrLong(t *testing.T) {
	for _, work := range []time.Duration{0, longestPause / 2, longestPause, 2 * longestPause} {
		synctest.Test(t, func(t *testing.T) {
			client := serveOverPipe(t, func(w http.ResponseWriter, r *http.Request) {
				body, _ := io.ReadAll(r.Body)
				time.Sleep(work)
				_, _ = w.Write(body)
			})
			bodies := []string{"1", "2", "3", "4"}
			go func() {
				for _, body := range bodies {
					_, _ = io.WriteString(client, shortRequest+body)
				}
			}()
			responses := bufio.NewReader(client)
			for _, want := range bodies {
				response, err := http.ReadResponse(responses, nil)
				Must(t, err)
				body, err := io.ReadAll(response.Body)
				Must(t, errors.Join(err, response.Body.Close()))
				Equal(t, string(body), want)
			}
		})
	}
}
