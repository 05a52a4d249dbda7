package remote

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func clientOf(options Options) *Client {
	options.Timeout = 5 * time.Second
	options.MaxResponseBytes = 1 << 20
	options.Registerer = prometheus.NewRegistry()
	return NewClient(options)
}

// piped serves each connection of a client in memory, so that a test can use a fake clock.
func piped(serve func(net.Conn)) Options {
	return Options{Address: "shop:80", IdleTimeout: time.Second, Dial: func(context.Context, string) (net.Conn, error) {
		ours, theirs := net.Pipe()
		go func() {
			defer theirs.Close()
			serve(theirs)
		}()
		return ours, nil
	}}
}

func readRequest(conn net.Conn) {
	if request, err := http.ReadRequest(bufio.NewReader(conn)); err == nil {
		_, _ = io.Copy(io.Discard, request.Body)
	}
}

var post = Request{Method: http.MethodPost, Content: []byte("{}")}

func TestOnlyItsStatusDecidesADelivery(t *testing.T) {
	const head = "HTTP/1.1 200 OK\r\nContent-Length: 2000000\r\n\r\n"
	for name, respond := range map[string]func(net.Conn){
		"a long body":        func(conn net.Conn) { _, _ = io.WriteString(conn, head+strings.Repeat("x", 2_000_000)) },
		"a body that is cut": func(conn net.Conn) { _, _ = io.WriteString(conn, head+"x") },
		"a body that stalls": func(conn net.Conn) {
			_, _ = io.WriteString(conn, head)
			_, _ = io.Copy(io.Discard, conn)
		},
		"a slow receiver": func(conn net.Conn) {
			time.Sleep(14 * time.Second)
			_, _ = io.WriteString(conn, head)
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			response, failure := clientOf(piped(func(conn net.Conn) {
				readRequest(conn)
				respond(conn)
			})).Deliver(post, "msg_1", time.Now())
			if failure != nil || response.Code != http.StatusOK {
				t.Errorf("%s: %v", name, failure)
			}
		})
	}
}

func TestAnIdleConnectionIsClosedBeforeTheServerWould(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		idle := make(chan time.Duration)
		_, failure := clientOf(piped(func(conn net.Conn) {
			readRequest(conn)
			_, _ = io.WriteString(conn, "HTTP/1.1 204 No Content\r\n\r\n")
			start := time.Now()
			_, _ = io.Copy(io.Discard, conn)
			idle <- time.Since(start)
		})).Do(&post, time.Now().Add(time.Minute))
		Equal(t, failure, nil)
		Equal(t, <-idle, time.Second)
	})
}

func TestARequestIsInDoubtOnceItIsWritten(t *testing.T) {
	_, failure := clientOf(piped(readRequest)).Do(&post, time.Now().Add(time.Minute))
	Equal(t, failure.Kind, Lost)

	ours, theirs := net.Pipe()
	defer theirs.Close()
	conn := watch(ours)
	Equal(t, conn.begin().whyUnseen(io.EOF), io.EOF)
	_, err := conn.Write([]byte("POST"))
	Equal(t, err, net.ErrClosed)
}

// The first signature is the example of Standard Webhooks' libraries.
func TestEachSecretGivesASignature(t *testing.T) {
	const first = "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="
	dir := Files{"secret": "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw\r\n" + strings.Repeat("A", 32) + "\n"}.Write(t, t.TempDir())
	signer, err := NewSigner(dir + "/secret")
	Must(t, err)
	signatures := strings.Split(signer.sign("msg_p5jXN8AQM9LWM0D4loKWxJek", "1614265330", []byte(`{"test": 2432232314}`)), " ")
	Equal(t, len(signatures), 2)
	Equal(t, signatures[0], first)
	Equal(t, signatures[1] != first, true)
}
