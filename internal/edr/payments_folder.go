package edr

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// folder is where the stream of payments is written. Its id tells it from another machine's of the same path.
type folder struct {
	Path string `json:"path"`
	ID   string `json:"id"`
}

// markerName is followed by the folder's id. The file is empty, so it is never seen half written.
const markerName = "folder-"

// checkFolder keeps a replica that lacks the shared folder from writing files which nobody collects, or from taking one for collected.
// An operator who gives the stream another path means to move it.
func (p *Payments) checkFolder(state *progress) error {
	path, err := filepath.Abs(p.Directory)
	if err != nil {
		return err
	}
	marker := func() string { return filepath.Join(workDir(path), markerName+state.Folder.ID) }
	switch _, err := os.Stat(marker()); {
	case !errors.Is(err, fs.ErrNotExist):
		return err
	case state.Folder.Path == path || state.Next != nil:
		return fmt.Errorf("%s is not the folder that the stream has used; all replicas must share that one. If it is lost, make the empty file %s", path, marker())
	}
	state.Folder = folder{path, strings.ToLower(rand.Text())}
	if err := errors.Join(prepare(path), writeSynced(marker(), nil)); err != nil {
		return err
	}
	return p.save(state)
}

// numbered starts a file's name, so that names sort as numbers do.
func numbered(number int64) string { return fmt.Sprintf("%s_%010d", PaymentsKey, number) }

func writeSynced(path string, content []byte) error {
	err := os.WriteFile(path, content, 0o640)
	if err == nil {
		err = errors.Join(syncPath(path), syncPath(filepath.Dir(path)))
	}
	if err != nil {
		_ = os.Remove(path) // it must not fill the disk further
	}
	return err
}

// removeStrays removes the files that were written for a number which another has got.
func (p *Payments) removeStrays(done int64) error {
	entries, err := os.ReadDir(workDir(p.Directory))
	for _, entry := range entries {
		if name := entry.Name(); strings.HasPrefix(name, PaymentsKey+"_") && name < numbered(done+1) {
			_ = os.Remove(filepath.Join(workDir(p.Directory), name)) // another replica may have come first
		}
	}
	return err
}
