package gateway

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/observe/metric"
	"github.com/tollbridge/tollbridge/internal/observe/output"
	"github.com/tollbridge/tollbridge/logic"
)

const (
	// recordQueue holds the records of all the calls that can be running when their output stalls.
	recordQueue = 32 << 20
	// recordWait is how long write_edr waits for its record to be written.
	recordWait  = time.Second
	accessQueue = 4 << 20
	// flushWait is what each output gets at shutdown.
	flushWait = 2 * time.Second
)

// outlet is a file, or standard output, and the queue in front of it.
type outlet struct {
	*output.Sink
	file       *output.File // nil for standard output
	place      config.Place
	setting    string
	hasRecords bool
}

// newOutlet creates no file: only Start does, so that checking a configuration creates nothing.
func (g *Gateway) newOutlet(place config.Place, setting, path string, options output.Options) *outlet {
	o, out := &outlet{place: place, setting: setting}, g.options.Stdout
	if path != "" && path != config.StandardOutput {
		o.file = &output.File{Path: path}
		out = o.file
	}
	o.Sink, g.outlets = output.New(out, options), append(g.outlets, o)
	return o
}

func (g *Gateway) addRecords(app *config.Logic, options *logic.Options) {
	if !app.EDREnabled {
		return
	}
	queue := output.Options{QueueBytes: recordQueue, Wait: recordWait, Spill: g.spill}
	o := g.newOutlet(app.Place, "edr_file", app.EDRFile, queue)
	if app.EDRApp != "" {
		// A collector does not read the log, so the records wait for their folder.
		queue.Spill = func([]byte, error) bool { return false }
		o.Sink = output.New(g.edrAppNamed(app.EDRApp).events.Writer(app.EDRStream), queue)
	}
	o.hasRecords = true
	options.Records = o
	options.Halted = o.Stalled
}

// spill keeps records in the log if that works. If not, they stay queued, and no new call starts.
func (g *Gateway) spill(records []byte, err error) bool {
	if !g.options.Log.Works() {
		return false
	}
	for record := range bytes.Lines(records) {
		metric.SpiltRecords(g.registry).Inc()
		g.options.Logger.Error("cannot write an event record", "error", err, "record", string(bytes.TrimSpace(record)))
	}
	return g.options.Log.Works()
}

func (g *Gateway) recordsAreStalled() bool {
	return slices.ContainsFunc(g.outlets, func(o *outlet) bool { return o.hasRecords && o.Stalled() })
}

func (g *Gateway) measureOutputs() {
	dropped := func(name string, count func() uint64) {
		g.registry.MustRegister(prometheus.NewCounterFunc(prometheus.CounterOpts{
			Name: "tollbridge_output_dropped_lines_total", Help: "Lines that an output could not take.", ConstLabels: prometheus.Labels{"output": name},
		}, func() float64 { return float64(count()) }))
	}
	for name, setting := range map[string]string{"records": "edr_file", "access_log": "access_log"} {
		dropped(name, func() (sum uint64) {
			for _, o := range g.outlets {
				if o.setting == setting {
					sum += o.Dropped()
				}
			}
			return sum
		})
	}
	if g.options.Log != nil {
		dropped("log", g.options.Log.Dropped)
	}
	g.registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "tollbridge_output_records_stalled", Help: "1 while event records cannot be written, and calls are refused.",
	}, func() float64 {
		if g.recordsAreStalled() {
			return 1
		}
		return 0
	}))
}

func (o *outlet) open() error {
	if o.file == nil {
		return nil
	}
	if err := o.file.Open(); err != nil {
		return o.place.Problem("%s: %v", o.setting, err)
	}
	return nil
}

func (g *Gateway) closeOutlet(o *outlet) (err error) {
	if left := o.Flush(flushWait); len(left) > 0 && o.hasRecords {
		err = fmt.Errorf("%d event records could not be written; the log has them", bytes.Count(left, []byte{'\n'}))
		g.spill(left, output.ErrStalled)
	}
	if o.file != nil {
		err = errors.Join(err, o.file.Close())
	}
	return err
}
