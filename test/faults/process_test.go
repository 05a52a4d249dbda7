package faults

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/app/gateway"
	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// The starter's own addresses.
const (
	soapAddress  = "127.0.0.1:7077"
	adminAddress = "127.0.0.1:8088"
	// password is every user's, and the operator's. That one is configured, so that no replica writes one to the real disk.
	password = "secret"
)

// restartAfter is how long a killed replica stays down.
const restartAfter = 2 * time.Second

// process is one life of one replica, and the machine that it runs on.
//
// Goroutines cannot be killed or frozen. So a killed process is cut off from everything and then stopped,
// and a frozen one waits wherever it reads or writes.
type process struct {
	world   *world
	replica int
	name    string
	files   fs.FS
	ports   map[string]*port
	running *gateway.Running
	ready   atomic.Bool
	dead    chan struct{}

	mu       sync.Mutex
	thawsAt  time.Time
	sockets  []*socket
	stopOnce sync.Once
}

// start runs a replica, and returns when it is ready.
func (w *world) start(replica int) {
	p := &process{world: w, replica: replica, name: string(rune('A' + replica)), dead: make(chan struct{})}
	p.ports = map[string]*port{soapAddress: newPort(), restAddress: newPort(), adminAddress: newPort()}
	ownClock := &clock.Clock{}
	if w.skewed && replica == 1 {
		ownClock.MoveTo(time.Now().Add(time.Second))
	}
	w.mu.Lock()
	p.files = w.files
	configured := w.config
	w.mu.Unlock()
	options := gateway.Options{Config: configured, Logger: slog.New(slog.DiscardHandler), Stdout: p, Clock: ownClock, Machine: p, Folder: p.folder}
	if w.panics {
		options.Sender = func(string) diameter.Sender { return panickingSender{} }
	}
	built, problems := gateway.New(options)
	Must(w.t, problems.Err())
	for _, app := range built.Logic {
		Must(w.t, app.Engine.Catalog().Problems.Err())
	}
	running, err := built.Start()
	Must(w.t, err)
	p.running = running
	for built.NotReady() != "" {
		time.Sleep(50 * time.Millisecond)
	}
	p.ready.Store(true)
	w.replicas[replica].Store(p)
}

// runs waits while the process is frozen, and reports whether it is alive.
func (p *process) runs() bool {
	for wait := p.frozenFor(); wait > 0; wait = p.frozenFor() {
		time.Sleep(wait)
	}
	return !p.isDead()
}

func (p *process) frozenFor() time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	return time.Until(p.thawsAt)
}

func (p *process) isDead() bool {
	select {
	case <-p.dead:
		return true
	default:
		return false
	}
}

func (p *process) freeze(length time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.thawsAt = time.Now().Add(length)
}

// kill ends the process, and starts the replica again soon.
func (p *process) kill() {
	if p.isDead() {
		return
	}
	p.stop()
	p.world.restarts.Go(func() {
		time.Sleep(restartAfter)
		p.world.start(p.replica)
	})
}

func (p *process) stop() {
	p.stopOnce.Do(func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		close(p.dead)
		for _, s := range p.sockets {
			_ = s.Close()
		}
		p.world.leftovers.Go(func() { _ = p.running.Stop(0) }) // it can reach nothing, so its errors mean nothing
	})
}

func (p *process) newConnection() (ours, its *socket, _ error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.isDead() {
		return nil, nil, errRefused
	}
	ours, its = connect(p)
	p.sockets = append(p.sockets, its)
	return ours, its, nil
}

// response has the status 0 if there was none.
type response struct {
	status int
	body   string
}

func (p *process) newRequest(address, method, path, body string) *http.Request {
	request, err := http.NewRequest(method, "http://"+address+path, strings.NewReader(body))
	Must(p.world.t, err)
	return request
}

// manage makes a request to the management port.
func (p *process) manage(method, path, body string, patience time.Duration) response {
	request := p.newRequest(adminAddress, method, path, body)
	request.SetBasicAuth("", password)
	return p.exchange(request, patience)
}

func (p *process) exchange(request *http.Request, patience time.Duration) response {
	answer, err := p.roundTrip(request, patience)
	if err != nil {
		return response{}
	}
	defer answer.Body.Close()
	content, err := io.ReadAll(answer.Body)
	Must(p.world.t, err)
	return response{answer.StatusCode, string(content)}.withNotice(answer.Header)
}

// roundTrip makes one HTTP request on a connection of its own, and reads the whole response.
func (p *process) roundTrip(request *http.Request, patience time.Duration) (*http.Response, error) {
	time.Sleep(p.world.delay())
	ours, its, err := p.newConnection()
	if err != nil {
		return nil, err
	}
	defer ours.Close()
	if err := p.ports[request.URL.Host].offer(its); err != nil {
		return nil, err
	}
	_ = ours.SetReadDeadline(time.Now().Add(patience))
	if err := request.Write(ours); err != nil {
		return nil, err
	}
	answer, err := http.ReadResponse(bufio.NewReader(ours), request)
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(answer.Body)
	answer.Body = io.NopCloser(bytes.NewReader(content))
	return answer, err
}

// Write takes the event records.
func (p *process) Write(records []byte) (int, error) {
	if p.isDead() {
		return len(records), nil
	}
	return p.world.records.Write(records)
}

func (p *process) Listen(address string) (net.Listener, error) { return p.ports[address], nil }

func (p *process) Dialer() func(context.Context, string) (net.Conn, error) {
	return func(_ context.Context, address string) (net.Conn, error) {
		ours, its, err := p.newConnection()
		if err != nil {
			return nil, err
		}
		if address == partnerAddress {
			p.world.leftovers.Go(func() { p.world.servePartner(p, ours) })
		} else {
			p.world.ocs.accept(p, address, ours, its)
		}
		return its, nil
	}
}

func (p *process) OpenStore(store.Location) (store.Backend, error) {
	return &storeClient{Backend: p.world.database(), process: p}, nil
}

func (p *process) Collectors() []prometheus.Collector { return nil }

func (p *process) folder(path string) fs.FS {
	files, err := fs.Sub(p.files, path)
	Must(p.world.t, err)
	return quietFolder{files, p}
}

// quietFolder keeps a running gateway's look for edits waiting. Those looks would take most of a run's time.
type quietFolder struct {
	fs.FS
	process *process
}

func (f quietFolder) ReadDir(name string) ([]fs.DirEntry, error) {
	if f.process.ready.Load() {
		<-f.process.dead
	}
	return fs.ReadDir(f.FS, name)
}

// panickingSender stands for a bug that strikes when a request may have left.
type panickingSender struct{}

func (panickingSender) Do(*peer.Request) (*codec.Message, *peer.Error) { panic("a bug") }

func (panickingSender) NewSessionID() string { return "gateway;1" }
