package wsdl

import (
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// follow reads an import or include. One that fails harms only what needs its declarations.
func (l *loader) follow(s source, includer string) {
	attribute, space := "schemaLocation", s.value("namespace")
	if s.Space == wsdlNamespace {
		attribute = "location"
	}
	if s.Name != "import" {
		space = s.target
	}
	location := s.value(attribute)
	if location == "" {
		return
	}
	files := localFiles(filepath.Dir(s.doc.Path), location)
	doc, err := l.openFirst(files)
	if errors.Is(err, fs.ErrNotExist) && isWellKnown(space) {
		return
	} else if errors.Is(err, fs.ErrNotExist) {
		doc, err = l.openFirst(l.lookalikes(s, files[0]))
		if err == nil {
			l.warn(s, "cannot find %q; %s is used in its place", location, doc.Path)
		}
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		l.missing[space] = fmt.Sprintf("cannot find %q; nothing is fetched from the network, so save it as %s", location, files[0])
	case err != nil:
		l.missing[space] = problem.From(err)[0].Error()
	case doc.Root.Name != "definitions" && doc.Root.Name != "schema":
		l.missing[space] = doc.Path + " is neither a WSDL nor a schema"
	default:
		s.link(attribute, doc)
		l.index(doc, doc.Root, includer)
		return
	}
	l.warn(s, "%s", l.missing[space])
}

func (l *loader) openFirst(files []string) (*document, error) {
	for _, file := range files {
		if doc, err := l.open(file); !errors.Is(err, fs.ErrNotExist) {
			return doc, err
		}
	}
	return nil, fs.ErrNotExist
}

// candidate is a WSDL or schema beside one whose import cannot be found.
type candidate struct{ path, root, target string }

// lookalikes finds the file that an import was saved as: the only one with its name in
// another letter case or folder, or else the only one that has its namespace.
func (l *loader) lookalikes(s source, wanted string) []string {
	var named, fitting []string
	for _, dir := range slices.Compact([]string{filepath.Dir(wanted), filepath.Dir(s.doc.Path)}) {
		for _, c := range l.candidates(dir) {
			if c.path == s.doc.Path || s.Name == "import" && c.target != s.value("namespace") {
				continue
			}
			if strings.EqualFold(filepath.Base(c.path), filepath.Base(wanted)) {
				named = append(named, c.path)
			}
			if s.Name == "import" && (c.root == "definitions") == (s.Space == wsdlNamespace) {
				fitting = append(fitting, c.path)
			}
		}
	}
	if len(named) == 0 {
		named = fitting
	}
	if len(named) != 1 {
		return nil
	}
	return named
}

func (l *loader) candidates(dir string) []candidate {
	all, listed := l.folders[dir]
	if listed {
		return all
	}
	entries, _ := os.ReadDir(dir) // a folder that cannot be read has none
	for _, entry := range entries {
		file, name := filepath.Join(dir, entry.Name()), strings.ToLower(entry.Name())
		if !strings.Contains(name, "xsd") && !strings.Contains(name, "wsdl") && !strings.HasSuffix(name, ".xml") {
			continue
		}
		raw, _ := l.read(file)
		if parsed, err := xmltree.ParseFile(file, raw); err == nil && (parsed.Root.Name == "schema" || parsed.Root.Name == "definitions") {
			all = append(all, candidate{file, parsed.Root.Name, xmltree.TrimSpace(parsed.Root.Attr("targetNamespace"))})
		}
	}
	l.folders[dir] = all
	return all
}

// localFiles lists the files that a location may mean. A remote one means a file of that
// name in dir; for "Service.svc?xsd=xsd0" that is xsd0.xsd, or a name that keeps the query.
func localFiles(dir, location string) []string {
	location = strings.ReplaceAll(location, `\`, "/")
	address, err := url.Parse(location)
	switch {
	case err != nil:
		return []string{filepath.Join(dir, location)}
	case address.RawQuery != "":
		key, value, _ := strings.Cut(address.RawQuery, "=")
		value = path.Base(value)
		files := []string{filepath.Join(dir, path.Base(address.Path)+"?"+strings.ReplaceAll(address.RawQuery, "/", "%2F"))}
		if value == "." || value == ".." {
			return files
		}
		return append([]string{filepath.Join(dir, strings.TrimSuffix(value, "."+key)+"."+key), filepath.Join(dir, value)}, files...)
	case address.Scheme != "" || address.Host != "":
		return []string{filepath.Join(dir, path.Base(address.Path))}
	case path.IsAbs(address.Path):
		return []string{filepath.Join(dir, path.Base(address.Path)), address.Path}
	}
	return []string{filepath.Join(dir, address.Path)}
}

//go:embed wellknown.xml
var wellKnownSource []byte

// wellKnown has the declarations that sets use without shipping their files. A set's own come first.
var wellKnown = sync.OnceValue(func() map[symbol]source {
	file, err := xmltree.ParseFile("a well-known schema", wellKnownSource)
	if err != nil {
		panic(err)
	}
	file.LineOf(file.Root) // now, since every loader shares the file
	all, doc := map[symbol]source{}, &document{File: file}
	for schema := range file.Root.Children() {
		for _, s := range (source{schema, &scope{doc: doc, root: schema, target: schema.Attr("targetNamespace")}}).children() {
			all[s.symbol()] = s
		}
	}
	return all
})

func isWellKnown(space string) bool {
	if isSchemaSpace(space) || isEncodingSpace(space) || isEnvelopeSpace(space) || space == wsdlNamespace || space == xmltree.XMLNamespace {
		return true
	}
	for key := range wellKnown() {
		if key.name.Space == space {
			return true
		}
	}
	return false
}

// isSchemaSpace also knows the drafts, which the first toolkits wrote.
func isSchemaSpace(space string) bool {
	return space == SchemaNamespace || space == "http://www.w3.org/2000/10/XMLSchema" || space == "http://www.w3.org/1999/XMLSchema"
}

func isEncodingSpace(space string) bool {
	return space == EncodingNamespace || space == "http://www.w3.org/2003/05/soap-encoding"
}

func isEnvelopeSpace(space string) bool {
	return space == "http://schemas.xmlsoap.org/soap/envelope/" || space == "http://www.w3.org/2003/05/soap-envelope"
}
