package logic

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic/stdlib"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// Options configure an Engine.
type Options struct {
	Name      string // APPLICATION_NAME
	Service   string // SERVICE_MODULE
	Scripts   Folder
	Libraries []Folder // earlier ones win
	Globals   map[string]string
	Agents    []Agent
	// Vet, if set, may refuse files for reasons of the service's own. A refused file keeps its last good version.
	Vet func(*Catalog) problem.List
	// Prepare, if set, is shown each reloaded catalog before any call can get it.
	Prepare func(*Catalog)

	Timeout       time.Duration
	MaxConcurrent int
	TraceLevel    int
	// Records takes each event record in one Write, from many goroutines. Nil turns records off.
	Records io.Writer
	// Halted, if set, reports whether records cannot be kept just now. No script starts then.
	Halted func() bool
	// MemoryLimit is what the process may use. Near it, scripts that hold much are ended. 0 turns that off.
	MemoryLimit int64
	// Clock is the time that scripts see. It may be nil.
	Clock *clock.Clock

	Logger     *slog.Logger
	Registerer prometheus.Registerer
}

// Folder is a place to read Lua files from.
type Folder struct {
	FS   fs.FS
	Path string // how messages name it
}

// Agent gives scripts a module through which they act on the outside world.
type Agent interface {
	// Module is asked once. Its functions run on the request's goroutine and may block until
	// the Call's deadline. They report failures with Call.Fail, and leave logging them to the service.
	Module() (name string, members stdlib.Library)
}

// Errors of Execute.
var (
	ErrBusy    = errors.New("max_concurrent scripts are already running")
	ErrHalted  = errors.New("event records cannot be written")
	ErrTimeout = errors.New("the script ran longer than script_timeout")
)

// Engine serves one LogicApp.
type Engine struct {
	options  Options
	metrics  *metrics
	sandbox  *sandbox
	pool     *pool
	catalog  atomic.Pointer[Catalog]
	watcher  watcher
	pressure vm.Pressure
}

// New reads and compiles the scripts. A broken file is no error: it is listed in the
// Catalog's Problems, so that one bad edit cannot keep a restarted gateway down.
func New(options Options) (*Engine, error) {
	e := &Engine{options: options, metrics: newMetrics(options.Registerer)}
	if err := e.makeSandbox(); err != nil {
		return nil, err
	}
	e.pool = &pool{limit: options.MaxConcurrent, metrics: e.metrics, create: e.newState}
	e.metrics.limit.Add(float64(options.MaxConcurrent))
	sources, err := e.watcher.reader.read(options.Scripts, options.Libraries, nil)
	if err != nil {
		return nil, err
	}
	e.catalog.Store(&Catalog{data: &dataFiles{folders: options.Libraries}})
	e.watcher.seen = sources
	e.watcher.applied = sources
	e.publish(e.nextCatalog(sources))
	return e, nil
}

// Run follows changes to the files, shrinks the pool and watches the heap, until ctx ends.
func (e *Engine) Run(ctx context.Context) {
	var guard sync.WaitGroup
	defer guard.Wait()
	if e.options.MemoryLimit > 0 {
		guard.Go(func() { e.watchHeap(ctx) })
	}
	poll, trim := time.NewTimer(pollInterval), time.NewTicker(trimInterval)
	defer poll.Stop()
	defer trim.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-poll.C:
			poll.Reset(e.pollAndRest())
		case <-trim.C:
			e.pool.trim()
		}
	}
}

// Catalog returns the current version of all files.
func (e *Engine) Catalog() *Catalog { return e.catalog.Load() }

// Name returns the application's name.
func (e *Engine) Name() string { return e.options.Name }

// Timeout returns how long a script may run.
func (e *Engine) Timeout() time.Duration { return e.options.Timeout }

// MaxConcurrent returns how many scripts may run at once.
func (e *Engine) MaxConcurrent() int { return e.options.MaxConcurrent }

// TraceLevel returns the level that scripts see as TRACE_LEVEL.
func (e *Engine) TraceLevel() int { return e.options.TraceLevel }

// Execute runs the call's script and gives the handler's result, or an error, to use. The state's tables
// serve other calls once use returns, so it must keep no Lua value. There is no context, because a caller
// that hangs up must not stop a script in the middle of a debit.
//
// The error is ErrBusy or ErrHalted, wraps ErrTimeout, is a *ScriptError, or is what a module passed to vm.Exit.
func (e *Engine) Execute(call *Call, use func(result lua.LValue, err error)) {
	call.logger = e.options.Logger
	if e.options.Halted != nil && e.options.Halted() {
		use(nil, ErrHalted)
		return
	}
	s := e.pool.acquire()
	if s == nil {
		use(nil, ErrBusy)
		return
	}
	defer func() { e.pool.release(s, s.end()) }()
	start := time.Now()
	call.Deadline = start.Add(e.options.Timeout)
	running := call.Spans.Script(call.Script.Name)
	s.begin(call, e.options.Timeout)
	result, err := s.handle()
	call.Expose(result)
	outcome, err := call.classify(err)
	e.metrics.observe(call.Script.Name, outcome, time.Since(start))
	running.EndWith(outcome, outcome == "error" || outcome == "timeout")
	use(result, err)
}

// ScriptError is an error that a script did not catch. Only Cause is fit to show a caller.
type ScriptError struct {
	Message   string
	Traceback string
	Cause     string // what an agent passed to Call.Fail, if that is the error
}

func (e *ScriptError) Error() string { return e.Message }

func (c *Call) classify(err error) (outcome string, _ error) {
	if err == nil {
		return "ok", nil
	}
	if errors.Is(err, context.Canceled) {
		return "timeout", fmt.Errorf("%s%w", strings.TrimSuffix(err.Error(), context.Canceled.Error()), ErrTimeout)
	}
	if errors.Is(err, vm.ErrMemory) {
		return "error", &ScriptError{Message: err.Error(), Cause: "the handler used too much memory"}
	}
	if errors.Is(err, vm.ErrInternal) {
		return "error", &ScriptError{Message: err.Error()}
	}
	raised, ok := errors.AsType[*vm.Error](err)
	if !ok {
		return "fault", err
	}
	failure := &ScriptError{Message: raised.Error(), Traceback: raised.Traceback}
	if raised.Value.Type() == lua.LTTable {
		failure.Message += ": " + Inspect(c.Expose(raised.Value))
	}
	if c.cause != "" && strings.Contains(failure.Message, c.cause) {
		failure.Cause = c.cause
	}
	return "error", failure
}
