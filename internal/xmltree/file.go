package xmltree

import (
	"errors"

	"github.com/tollbridge/tollbridge/internal/problem"
)

// The operator's own files are trusted, so their limits only stop a runaway.
const (
	fileDepth    = 256
	fileElements = 1 << 22
)

// File is a parsed document that can say where its elements stand.
type File struct {
	Path   string
	Source string // as UTF-8
	Root   *Node
}

// ParseFile reads a file's content in any encoding. The error is a problem.Problem.
func ParseFile(path string, raw []byte) (*File, error) {
	file := &File{Path: path}
	var err error
	if file.Source, err = Decode(raw, ""); err == nil {
		file.Root, err = Parse(file.Source, Limits{Depth: fileDepth, Elements: fileElements, SkipDoctype: true})
	}
	if syntax, ok := errors.AsType[*Error](err); ok {
		return nil, problem.At(path, syntax.Line, "%s", syntax.Message)
	}
	return file, err
}

// Problem describes a mistake at an element.
func (f *File) Problem(at *Node, format string, args ...any) problem.Problem {
	return problem.At(f.Path, Line(f.Source, at.Start), format, args...)
}
