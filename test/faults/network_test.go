package faults

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"time"
)

// stream is one direction of a connection. Its writer never waits, as if the kernel's buffer had no limit.
type stream struct {
	mu       sync.Mutex
	changed  sync.Cond
	data     []byte
	closed   bool
	deadline time.Time
	alarm    *time.Timer
}

func newStream() *stream {
	s := &stream{}
	s.changed.L = &s.mu
	return s
}

func (s *stream) read(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for {
		switch {
		case !s.deadline.IsZero() && !time.Now().Before(s.deadline):
			return 0, os.ErrDeadlineExceeded
		case len(s.data) > 0:
			n := copy(p, s.data)
			s.data = s.data[n:]
			return n, nil
		case s.closed:
			return 0, io.EOF
		}
		s.changed.Wait()
	}
}

func (s *stream) write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return 0, net.ErrClosed
	}
	s.data = append(s.data, p...)
	s.changed.Broadcast()
	return len(p), nil
}

func (s *stream) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.changed.Broadcast()
}

func (s *stream) setDeadline(at time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.alarm != nil {
		s.alarm.Stop()
	}
	s.deadline = at
	s.changed.Broadcast()
	if at.After(time.Now()) {
		s.alarm = time.AfterFunc(time.Until(at), s.wake)
	}
}

func (s *stream) wake() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.changed.Broadcast()
}

// socket is one end of a connection.
type socket struct {
	in, out *stream
	// owner is the process at this end, if that is a gateway. Its socket does nothing while it is frozen.
	owner *process
	// sending, if set, sees each write before it leaves.
	sending func([]byte)
}

func connect(gateway *process) (ours, gateways *socket) {
	up, down := newStream(), newStream()
	return &socket{in: down, out: up}, &socket{in: up, out: down, owner: gateway}
}

func (s *socket) Read(p []byte) (int, error) {
	n, err := s.in.read(p)
	if n > 0 && s.owner != nil && !s.owner.runs() {
		return 0, net.ErrClosed
	}
	return n, err
}

func (s *socket) Write(p []byte) (int, error) {
	if s.sending != nil {
		s.sending(p)
	}
	if s.owner != nil && !s.owner.runs() {
		return 0, net.ErrClosed
	}
	return s.out.write(p)
}

func (s *socket) Close() error {
	s.in.close()
	s.out.close()
	return nil
}

var loopback = &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 1}

func (s *socket) LocalAddr() net.Addr              { return loopback }
func (s *socket) RemoteAddr() net.Addr             { return loopback }
func (s *socket) SetDeadline(at time.Time) error   { return s.SetReadDeadline(at) }
func (s *socket) SetWriteDeadline(time.Time) error { return nil }

func (s *socket) SetReadDeadline(at time.Time) error {
	s.in.setDeadline(at)
	return nil
}

var errRefused = errors.New("connection refused")

// port is a gateway's listener.
type port struct {
	waiting chan net.Conn
	closed  chan struct{}
	once    sync.Once
}

func newPort() *port { return &port{waiting: make(chan net.Conn), closed: make(chan struct{})} }

func (p *port) Accept() (net.Conn, error) {
	select {
	case conn := <-p.waiting:
		return conn, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}

func (p *port) offer(conn net.Conn) error {
	select {
	case p.waiting <- conn:
		return nil
	case <-p.closed:
		return errRefused
	}
}

func (p *port) Close() error {
	p.once.Do(func() { close(p.closed) })
	return nil
}

func (p *port) Addr() net.Addr { return loopback }
