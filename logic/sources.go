package logic

import (
	"errors"
	"io/fs"
	"path"
	"path/filepath"
	"strings"

	"github.com/tollbridge/tollbridge/logic/compat"
)

// TestSuffix ends the names of handler tests, which are neither scripts nor libraries.
const TestSuffix = "_test.lua"

// maxLibraryDepth bounds the walk, since it follows symbolic links.
const maxLibraryDepth = 8

type fileKey struct {
	library bool
	name    string
}

// source is one file as read.
type source struct {
	path, text string
	unreadable string // why there is no text
}

type sources map[fileKey]source

// readSources reads every file whole. Modification times miss edits: they are coarse, and tools preserve them.
func readSources(scripts Folder, libraries []Folder) (sources, error) {
	all := sources{}
	if err := all.read(scripts, ".", false); err != nil {
		return nil, err
	}
	for _, folder := range libraries {
		// A path may list folders that do not exist, as Lua's own may.
		if err := all.read(folder, ".", true); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return all, nil
}

func (all sources) read(folder Folder, dir string, library bool) error {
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
			all.readFile(folder, name, library)
		case library && strings.Count(name, "/") < maxLibraryDepth && isDir(folder.FS, name):
			if err := all.read(folder, name, true); err != nil {
				return err
			}
		}
	}
	return nil
}

func (all sources) readFile(folder Folder, name string, library bool) {
	raw, err := fs.ReadFile(folder.FS, name)
	if errors.Is(err, fs.ErrNotExist) {
		return // just removed, or a link whose target was
	}
	file := source{path: filepath.Join(folder.Path, name), text: compat.PlainText(raw)}
	if err != nil {
		file.unreadable = cause(err).Error()
	}
	key := fileKey{name: strings.TrimSuffix(name, ".lua")}
	if library {
		key = fileKey{true, moduleName(name)}
	}
	if _, shadowed := all[key]; !shadowed {
		all[key] = file
	}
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
