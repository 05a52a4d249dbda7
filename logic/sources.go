package logic

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"strings"
	"time"
	"unique"

	"github.com/tollbridge/tollbridge/logic/compiler"
	"github.com/tollbridge/tollbridge/logic/internal/constant"
)

// TestSuffix ends the names of handler tests, which are neither scripts nor libraries.
const TestSuffix = "_test.lua"

// maxLibraryDepth bounds the walk, since it follows symbolic links.
const maxLibraryDepth = 8

// revisionFile may be in a folder to name the deployment that it belongs to. Kubernetes updates each ConfigMap at its own time.
const revisionFile = ".revision"

type fileKey struct {
	library, data bool
	name          string
}

// source is one file as read.
type source struct {
	path, text string
	unreadable string // why there is no text
	// shared lets every reading of an unchanged CSV file have one copy of its text.
	shared unique.Handle[string]
}

type sources map[fileKey]source

// sourceReader reads a file again unless its stamp shows for certain that it has not changed.
type sourceReader struct {
	all           sources
	revisions     map[string]bool    // what the folders' revision files hold
	known, learnt map[string]stamped // by path, from the last reading and from this one
}

// stamp is what the system knows of a file's version. Unlike the modification time, no tool can preserve it.
type stamp struct {
	device, inode uint64
	size          int64
	changed       time.Time
}

// coarseClock is how old a stamp must be to be trusted. Within one tick of a file system's clock, a file can change twice.
const coarseClock = 2 * time.Second

type stamped struct {
	stamp
	source
}

func (r *sourceReader) read(scripts Folder, libraries []Folder, data []string) (sources, error) {
	r.all = make(sources, len(r.all))
	r.known = r.learnt
	r.learnt = make(map[string]stamped, len(r.learnt))
	r.revisions = map[string]bool{}
	for _, folder := range append([]Folder{scripts}, libraries...) {
		if revision, exists := r.content(folder, revisionFile); exists && revision.unreadable == "" {
			r.revisions[revision.text] = true
		}
	}
	if err := r.readFolder(scripts, ".", false); err != nil {
		return nil, err
	}
	for _, folder := range libraries {
		// A path may list folders that do not exist, as Lua's own may.
		if err := r.readFolder(folder, ".", true); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	for _, name := range data {
		r.all[fileKey{data: true, name: name}] = r.readData(libraries, name)
	}
	return r.all, nil
}

// isOneRevision is false while only some of the folders of a deployment have arrived.
func (r *sourceReader) isOneRevision() bool { return len(r.revisions) <= 1 }

// readData gives the zero source for a file that is in no folder.
func (r *sourceReader) readData(folders []Folder, name string) source {
	for _, folder := range folders {
		for _, candidate := range dataFileNames(name) {
			if file, exists := r.content(folder, candidate); exists {
				return file
			}
		}
	}
	return source{}
}

func (r *sourceReader) readFolder(folder Folder, dir string, library bool) error {
	entries, err := fs.ReadDir(folder.FS, dir)
	if err != nil {
		return &fs.PathError{Op: "cannot read the Lua folder", Path: filepath.Join(folder.Path, dir), Err: cause(err)}
	}
	for _, entry := range entries {
		name := path.Join(dir, entry.Name())
		switch {
		// Editors' leftovers start with a dot, and so do the real folders behind a Kubernetes ConfigMap.
		case strings.HasPrefix(entry.Name(), "."), strings.HasSuffix(name, TestSuffix):
		case strings.HasSuffix(name, ".lua"):
			r.readFile(folder, name, library)
		case library && strings.Count(name, "/") < maxLibraryDepth && isDir(folder.FS, name):
			if err := r.readFolder(folder, name, true); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *sourceReader) readFile(folder Folder, name string, library bool) {
	file, exists := r.content(folder, name)
	key := fileKey{name: strings.TrimSuffix(name, ".lua")}
	if library {
		key = fileKey{library: true, name: moduleName(name)}
	}
	if _, shadowed := r.all[key]; exists && !shadowed {
		r.all[key] = file
	}
}

func (r *sourceReader) content(folder Folder, name string) (_ source, exists bool) {
	file := source{path: filepath.Join(folder.Path, name)}
	now, hasStamp := stampOf(folder.FS, name)
	if before, ok := r.known[file.path]; ok && hasStamp && before.stamp == now {
		r.learnt[file.path] = before
		return before.source, true
	}
	trusted := hasStamp && time.Since(now.changed) > coarseClock
	raw, err := readWithinLimit(folder.FS, name)
	if isCSV(name) {
		file.shared = unique.Make(string(raw)) // the script may name its encoding
		file.text = file.shared.Value()
	} else {
		file.text = compiler.PlainText(raw)
	}
	if err != nil {
		file.unreadable = cause(err).Error()
	} else if trusted {
		r.learnt[file.path] = stamped{now, file}
	}
	return file, !errors.Is(err, fs.ErrNotExist) // just removed, or a link whose target was
}

func readWithinLimit(folder fs.FS, name string) ([]byte, error) {
	if info, err := fs.Stat(folder, name); err == nil && info.Size() > constant.MaxFileBytes {
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB", constant.MaxFileBytes>>20)
	}
	return fs.ReadFile(folder, name)
}

func moduleName(file string) string {
	return strings.ReplaceAll(strings.TrimSuffix(strings.TrimSuffix(file, ".lua"), "/init"), "/", ".")
}

func isDir(fsys fs.FS, name string) bool {
	info, err := fs.Stat(fsys, name)
	return err == nil && info.IsDir()
}

func cause(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	return err
}
