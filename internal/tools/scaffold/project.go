// Package scaffold writes starter projects.
package scaffold

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/tollbridge/tollbridge/examples"
	"github.com/tollbridge/tollbridge/lua"
)

// ConfigFile is the name of a project's configuration.
const ConfigFile = "n2svcd.xml"

const editorSettings = `{
  "runtime.version": "Lua 5.1",
  "runtime.path": ["lib/?.lua", "lib/?/init.lua", "types/?.lua", "?.lua"],
  "workspace.library": ["types"],
  "diagnostics.globals": ["bit32"]
}
`

// Project holds files' contents by their slash-separated paths.
type Project map[string][]byte

// Starter is the charging example.
func Starter() (Project, error) {
	p, err := commonFiles()
	if err != nil {
		return nil, err
	}
	example, err := fs.Sub(examples.Files, "charging")
	if err != nil {
		return nil, err
	}
	return p, p.addFolder(".", example)
}

// commonFiles are those for editors, git and the project's image.
func commonFiles() (Project, error) {
	dockerfile, err := templateFiles.ReadFile("templates/Dockerfile")
	if err != nil {
		return nil, err
	}
	p := Project{
		".luarc.json":   []byte(editorSettings),
		".gitignore":    []byte("/data/\n"),
		".dockerignore": []byte("data\n.git\n"),
		"Dockerfile":    dockerfile,
	}
	return p, p.addFolder("types", lua.Files)
}

func (p Project) addFolder(under string, folder fs.FS) error {
	return fs.WalkDir(folder, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			p[path.Join(under, name)], err = fs.ReadFile(folder, name)
		}
		return err
	})
}

// Write creates the files that dir lacks, leaves the others alone, and says which was which.
func (p Project) Write(dir string, report io.Writer) error {
	for _, name := range slices.Sorted(maps.Keys(p)) {
		target, verb := filepath.Join(dir, filepath.FromSlash(name)), "wrote"
		if err := os.MkdirAll(filepath.Dir(target), 0o755); err != nil {
			return err
		}
		if err := create(target, p[name]); errors.Is(err, fs.ErrExist) {
			verb = "kept "
		} else if err != nil {
			return err
		}
		fmt.Fprintln(report, verb, target)
	}
	return nil
}

func create(name string, content []byte) error {
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err = errors.Join(err, file.Close()); err != nil {
		_ = os.Remove(name) // a second run would keep the half-written file
	}
	return err
}
