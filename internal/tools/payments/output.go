package payments

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"
)

// WriteWhole makes a file that has its name only once all is written. Only its owner may read it, since it names subscribers.
func WriteWhole(path string, write func(io.Writer) error) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a plain file", path)
	}
	file, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.partial")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	out := bufio.NewWriterSize(file, 64<<10)
	err = write(out)
	if err == nil {
		err = out.Flush()
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

const redrawEvery = 200 * time.Millisecond

// Progress keeps one line of a terminal up to date. A nil one shows nothing.
type Progress struct {
	Out io.Writer

	stage string
	count int
	drawn time.Time
}

func (p *Progress) step(stage string) {
	if p == nil {
		return
	}
	if stage != p.stage {
		*p = Progress{Out: p.Out, stage: stage}
	}
	p.count++
	if time.Since(p.drawn) >= redrawEvery {
		fmt.Fprintf(p.Out, "\r%s: %d\x1b[K", stage, p.count)
		p.drawn = time.Now()
	}
}

// Clear takes the line away.
func (p *Progress) Clear() {
	if p != nil && p.stage != "" {
		fmt.Fprint(p.Out, "\r\x1b[K")
	}
}
