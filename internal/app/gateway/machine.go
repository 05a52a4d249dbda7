package gateway

import (
	"context"
	"net"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/backends"
)

// Machine is how a gateway reaches the network and its stores. The fault simulation has one that fails on demand.
type Machine interface {
	Listen(address string) (net.Listener, error)
	// Dialer connects to Diameter peers and HTTP servers. Nil means the system's TCP.
	Dialer() func(ctx context.Context, address string) (net.Conn, error)
	OpenStore(store.Location) (store.Backend, error)
	// Collectors give the metrics of the process.
	Collectors() []prometheus.Collector
}

type realMachine struct{}

func (realMachine) Listen(address string) (net.Listener, error) { return net.Listen("tcp", address) }

func (realMachine) Dialer() func(context.Context, string) (net.Conn, error) { return nil }

func (realMachine) OpenStore(location store.Location) (store.Backend, error) {
	return backends.Open(location)
}

func (realMachine) Collectors() []prometheus.Collector {
	return []prometheus.Collector{collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{})}
}
