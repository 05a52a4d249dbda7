package gateway

import (
	"errors"
	"io"
	"os"
	"syscall"

	"github.com/tollbridge/tollbridge/internal/app/config"
)

// recordFile is an edr_file. It is opened only by Start, so that checking a configuration creates nothing.
type recordFile struct {
	*os.File
	app *config.Logic
}

func (g *Gateway) recordWriter(app *config.Logic) io.Writer {
	switch {
	case !app.EDREnabled:
		return nil
	case app.EDRFile == "":
		return g.options.Stdout
	}
	file := &recordFile{app: app}
	g.records = append(g.records, file)
	return file
}

// open appends, which keeps each record whole even if several applications or processes share the file.
func (f *recordFile) open() (err error) {
	if f.File, err = os.OpenFile(f.app.EDRFile, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o640); err != nil {
		return f.app.Problem("edr_file: %v", err)
	}
	return nil
}

func (f *recordFile) flush() error {
	if f.File == nil {
		return nil
	}
	err := f.Sync()
	if errors.Is(err, syscall.EINVAL) {
		err = nil // a pipe or a terminal
	}
	return errors.Join(err, f.Close())
}
