// Package edr writes the files that a mediation system collects: the scripts' event records, and the stream of payments.
//
// A file is written in a subfolder, and gets its name only when it is whole and synced. So a collector may take whatever it sees.
package edr

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/observe/metric"
)

// The keys of two streams.
const (
	DefaultKey  = "n2svcd"
	PaymentsKey = "payments"
)

// Stream is a series of files.
type Stream struct {
	Key, Directory string
	// A file is closed at MaxRecords, or at MaxAge.
	MaxRecords int
	MaxAge     time.Duration
	Format     Format
	// Columns names the fields that have a column of their own in CSV.
	Columns []string
}

// IsKey reports whether a text is fit to start a file's name.
var IsKey = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$`).MatchString

const (
	workFolder = ".open"
	// workSuffix keeps a collector that looks into subfolders from matching a file there.
	workSuffix = ".part"
)

func workDir(directory string) string { return filepath.Join(directory, workFolder) }

// prepare lets the group write, since a collector must remove what it has taken.
func prepare(directory string) error { return os.MkdirAll(workDir(directory), 0o770) }

var host = func() string {
	name, _ := os.Hostname() // a file's time and process still tell it apart
	return regexp.MustCompile(`[^A-Za-z0-9.-]`).ReplaceAllString(name, "-")
}()

func (s Stream) fileName(prefix string, at time.Time) string {
	return fmt.Sprintf("%s_%s_%s_%d.%s", prefix, host, strings.Replace(at.UTC().Format("20060102150405.000000"), ".", "", 1), os.Getpid(), s.Format)
}

// publish gives a synced file its name. One that has gone has been published already.
func publish(directory, workName, name string) error {
	err := os.Rename(filepath.Join(workDir(directory), workName), filepath.Join(directory, name))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return errors.Join(syncPath(directory), syncPath(workDir(directory)))
}

func syncPath(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// health tells operators of one source of files.
type health struct {
	log       *slog.Logger
	files     prometheus.Counter
	stalled   prometheus.Gauge
	isFailing atomic.Bool
}

func newHealth(app, source string, log *slog.Logger, registerer prometheus.Registerer) *health {
	return &health{
		log:     log.With("app", app, "source", source),
		files:   metric.Counters(registerer, "tollbridge_edr_files_total", "Files that were given to the collector.", "app", "source").WithLabelValues(app, source),
		stalled: metric.Gauges(registerer, "tollbridge_edr_stalled", "1 while an EdrApp cannot write its files.", "app", "source").WithLabelValues(app, source),
	}
}

func (h *health) note(err error) {
	switch wasFailing := h.isFailing.Swap(err != nil); {
	case err != nil && !wasFailing:
		h.stalled.Set(1)
		h.log.Error("cannot write the files of a stream; nothing is dropped, and it is tried again", "error", err)
	case err == nil && wasFailing:
		h.stalled.Set(0)
		h.log.Info("the files of a stream are written again")
	}
}

// IsFailing reports whether the last try to write a file has failed.
func (h *health) IsFailing() bool { return h.isFailing.Load() }
