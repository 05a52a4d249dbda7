package ocs

import (
	"net"
	"sync"
)

// links holds the open connections, so that a restart and the end can close them. go-diameter's server does not.
type links struct {
	mu   sync.Mutex
	open map[*link]bool
}

type link struct {
	net.Conn
	owner *links
}

func (all *links) add(conn net.Conn) net.Conn {
	all.mu.Lock()
	defer all.mu.Unlock()
	added := &link{conn, all}
	all.open[added] = true
	return added
}

func (all *links) dropAll() {
	all.mu.Lock()
	defer all.mu.Unlock()
	for l := range all.open {
		_ = l.Conn.Close()
	}
}

func (l *link) Close() error {
	l.owner.mu.Lock()
	delete(l.owner.open, l)
	l.owner.mu.Unlock()
	return l.Conn.Close()
}

// trackingListener closes its connections with itself.
type trackingListener struct {
	net.Listener
	links *links
}

func (l trackingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return l.links.add(conn), nil
}

func (l trackingListener) Close() error {
	err := l.Listener.Close()
	l.links.dropAll()
	return err
}
