package logic

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic/compiler"
	"github.com/tollbridge/tollbridge/logic/memo"
)

// Catalog is one version of all scripts and libraries. It never changes; a reload makes a new one.
type Catalog struct {
	scripts, libraries map[string]*File
	data               *dataFiles
	// waiting has the paths of good files that were held back, each with the refused file that is the reason.
	waiting map[string]string
	// Problems says why files on disk were refused.
	Problems problem.List
	derived  sync.Map
}

// Derive gives what build makes of a catalog. That is made once for each owner, and is freed with the catalog and its data files.
func Derive[K comparable, T any](c *Catalog, owner K, build func(*Catalog) T) T {
	kept, isThere := c.derived.Load(owner)
	if !isThere {
		kept, _ = c.derived.LoadOrStore(owner, &derivation[T]{})
	}
	d := kept.(*derivation[T])
	d.once.Do(func() { d.value = build(c) })
	return d.value
}

type derivation[T any] struct {
	once  sync.Once
	value T
}

// File is one version of a script or library.
type File struct {
	Name    string // the operation's or the module's
	Path    string
	Source  string
	Library bool
	Loaded  time.Time

	chunk   *compiler.Chunk // nil if the file has never had a good version
	refusal string
	version string
	shared  *atomic.Pointer[sharedEnv] // set if it has a chunk
	keyOptions
}

// Script returns the script of this name, or nil.
func (c *Catalog) Script(name string) *File { return c.scripts[name] }

// Library returns the module of this name on lua_lib_path, or nil.
func (c *Catalog) Library(name string) *File { return c.libraries[name] }

// Files lists the scripts and then the libraries, by name.
func (c *Catalog) Files() []*File {
	byName := func(a, b *File) int { return cmp.Compare(a.Name, b.Name) }
	return append(slices.SortedFunc(maps.Values(c.scripts), byName), slices.SortedFunc(maps.Values(c.libraries), byName)...)
}

func (c *Catalog) shelf(library bool) map[string]*File {
	if library {
		return c.libraries
	}
	return c.scripts
}

// runs reports whether the catalog has a working version of a file.
func (c *Catalog) runs(key fileKey) bool {
	if key.data {
		version := c.data.known(key.name)
		return version != nil && version.works()
	}
	file := c.shelf(key.library)[key.name]
	return file != nil && !file.Broken()
}

// consequence says what one of the Problems means for calls.
func (c *Catalog) consequence(p problem.Problem) string {
	isBroken := slices.ContainsFunc(c.Files(), func(f *File) bool { return f.Path == p.File && f.Broken() })
	if isBroken || c.data.isBroken(p.File) {
		return "lua file refused; it has no good version, so calls that need it fail"
	}
	return "lua file refused; its last good version stays in use"
}

// chunks spares each service of a LogicApp from compiling the same libraries.
var chunks memo.Cache[[2]string, compiler.Chunk]

// Compile makes a script of a file that is in no catalog.
func Compile(name, path, source string) (*File, error) {
	chunk, err := chunks.Get([2]string{path, source}, func() (*compiler.Chunk, error) { return compiler.Compile(path, source) })
	return &File{Name: name, Path: path, Source: source, Loaded: time.Now(), chunk: chunk, version: versionOf(source), shared: new(atomic.Pointer[sharedEnv])}, err
}

// Broken reports whether the file has no version that can run.
func (f *File) Broken() bool { return f.chunk == nil }

// Version is the start of the source's SHA-256.
func (f *File) Version() string {
	if f.version == "" { // a File that Compile did not make
		return versionOf(f.Source)
	}
	return f.version
}

func versionOf(source string) string { return fmt.Sprintf("%.4x", sha256.Sum256([]byte(source))) }

func (f *File) key() fileKey { return fileKey{library: f.Library, name: f.Name} }

func (f *File) globals() []string {
	if f.chunk == nil {
		return nil
	}
	return f.chunk.Globals
}

func (f *File) lastLine() int { return strings.Count(strings.TrimRight(f.Source, "\n"), "\n") + 1 }
