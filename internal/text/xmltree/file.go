package xmltree

import (
	"errors"
	"slices"

	"github.com/tollbridge/tollbridge/internal/text/problem"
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

	lineEnds []int // made for the first problem
}

// ParseFile reads a file's content in any encoding. The error is a problem.Problem.
func ParseFile(path string, raw []byte) (*File, error) {
	file := &File{Path: path}
	var err error
	file.Source, err = Decode(raw, "")
	if err == nil {
		file.Root, err = Parse(file.Source, Limits{Depth: fileDepth, Elements: fileElements, SkipDoctype: true})
	}
	if syntax, ok := errors.AsType[*Error](err); ok {
		return nil, problem.At(path, syntax.Line, "%s", syntax.Message)
	}
	return file, err
}

// Problem describes a mistake at an element.
func (f *File) Problem(at *Node, format string, args ...any) problem.Problem {
	return problem.At(f.Path, f.LineOf(at), format, args...)
}

// LineOf is Line for a file that is asked many times.
func (f *File) LineOf(at *Node) int {
	if f.lineEnds == nil {
		for i := range len(f.Source) {
			if c := f.Source[i]; c == '\r' || c == '\n' && (i == 0 || f.Source[i-1] != '\r') {
				f.lineEnds = append(f.lineEnds, i)
			}
		}
	}
	before, _ := slices.BinarySearch(f.lineEnds, at.Start)
	return before + 1
}
