package store

import (
	"bytes"
	"errors"
	"io"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// losingProxy passes on everything but the reply to the first script. In its place it runs meanwhile, and hangs up.
func losingProxy(t *testing.T, server string, meanwhile func()) string {
	listener, once := Listen(t), sync.Once{}
	Accept(t, listener, func(client net.Conn) {
		defer client.Close()
		upstream, err := net.Dial("tcp", server)
		Must(t, err)
		defer upstream.Close()
		go func() { _, _ = io.Copy(upstream, client); _ = upstream.Close() }()
		for reply, lost := make([]byte, 4096), false; ; {
			n, err := upstream.Read(reply)
			if bytes.HasPrefix(reply[:n], []byte("*2\r\n:1\r\n")) {
				once.Do(func() { meanwhile(); lost = true })
			}
			if err != nil || lost {
				return
			}
			_, _ = client.Write(reply[:n])
		}
	})
	return listener.Addr().String()
}

func TestWriteWhoseReplyRedisLosesIsNotMadeTwice(t *testing.T) {
	server, key := StartRedis(t), newKey()
	appending := func(address, letter string) error {
		s := New("Store", open(t, "redis://"+address, ""), new(Output).Logger(), prometheus.NewRegistry())
		return s.Edit(key, time.Now().Add(Patience), func(current []byte) (Change, error) {
			return Change{New: append(bytes.Clone(current), letter...)}, nil
		})
	}
	proxy := losingProxy(t, server.Address, func() { Equal(t, appending(server.Address, "b"), nil) })
	Equal(t, errors.Is(appending(proxy, "a"), ErrUnconfirmed), true)
	Equal(t, contract{open(t, "redis://"+server.Address, "")}.get(t, key), "ab")
}
