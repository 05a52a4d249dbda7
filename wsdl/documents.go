package wsdl

import (
	"errors"
	"io/fs"
	"net/url"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/problem"
	"github.com/tollbridge/tollbridge/internal/xmltree"
)

// document is one file of the set.
type document struct {
	*xmltree.File
	index int
	links []link
}

// link is an attribute that is rewritten when the document is published.
type link struct {
	start, end int
	target     *document // nil for the service's address
}

// symbol names a top-level declaration. Its kind is the declaring element, with "type" for both kinds of type.
type symbol struct {
	kind string
	name Name
}

type visit struct {
	root   *xmltree.Node
	target string
}

type loader struct {
	read      func(string) ([]byte, error)
	problems  problem.List
	documents []*document
	visited   map[visit]bool
	symbols   map[symbol]source
	order     []symbol // as declared, so that results do not depend on a map's order
	compiled
}

func newLoader(read func(string) ([]byte, error)) *loader {
	return &loader{read: read, visited: map[visit]bool{}, symbols: map[symbol]source{}, compiled: newCompiled()}
}

func (l *loader) fail(at source, format string, args ...any) {
	l.problems.Add(at.doc.Problem(at.Node, format, args...))
}

func (l *loader) warn(at source, format string, args ...any) {
	warning := at.doc.Problem(at.Node, format, args...)
	warning.Warning = true
	l.problems.Add(warning)
}

func (l *loader) readRoot(file string) {
	doc, err := l.open(file)
	switch {
	case err != nil:
		if failure, ok := errors.AsType[*fs.PathError](err); ok {
			err = problem.At(file, 0, "cannot read the WSDL: %v", failure.Err)
		}
		l.problems.Add(problem.From(err)...)
	case doc.Root.Name != "definitions" || doc.Root.Space != wsdlNamespace:
		l.problems.Add(doc.Problem(doc.Root, "the root is <%s> in namespace %q; only WSDL 1.1's <definitions> is supported", doc.Root.Name, doc.Root.Space))
	default:
		l.index(doc, doc.Root, "")
	}
}

func (l *loader) open(file string) (*document, error) {
	file = filepath.Clean(file)
	if at := slices.IndexFunc(l.documents, func(d *document) bool { return d.Path == file }); at >= 0 {
		return l.documents[at], nil
	}
	raw, err := l.read(file)
	if err != nil {
		return nil, err
	}
	parsed, err := xmltree.ParseFile(file, raw)
	if err != nil {
		return nil, err
	}
	doc := &document{File: parsed, index: len(l.documents)}
	l.documents = append(l.documents, doc)
	return doc, nil
}

// index records the declarations under root. An included schema with no namespace takes on its includer's.
func (l *loader) index(doc *document, root *xmltree.Node, includer string) {
	target := xmltree.TrimSpace(root.Attr("targetNamespace"))
	if target == "" {
		target = includer
	}
	if l.visited[visit{root, target}] {
		return
	}
	l.visited[visit{root, target}] = true
	for _, s := range (source{root, &scope{doc, root, target}}).children() {
		if s.Space == wsdlNamespace || s.Space == SchemaNamespace {
			l.indexChild(s)
		}
	}
}

func (l *loader) indexChild(s source) {
	switch s.Name {
	case "documentation", "notation":
	case "import":
		l.follow(s, "")
	case "include":
		l.follow(s, s.target)
	case "redefine", "override":
		l.fail(s, "<%s> is not supported", s.Name)
	case "types":
		for _, schema := range s.children("schema") {
			if schema.Space != SchemaNamespace {
				l.fail(schema, "schema namespace %q is not supported; use %s", schema.Space, SchemaNamespace)
			}
			l.index(s.doc, schema.Node, "")
		}
	case "complexType", "simpleType":
		l.declare("type", s)
	case "service":
		l.declare(s.Name, s)
		for _, port := range s.children("port") {
			if address := port.child("address"); address.exists() && isSOAP(address) {
				address.link("location", nil)
			}
		}
	default:
		l.declare(s.Name, s)
	}
}

func (l *loader) declare(kind string, s source) {
	key := symbol{kind, Name{s.target, s.value("name")}}
	if earlier, taken := l.symbols[key]; !taken {
		l.symbols[key], l.order = s, append(l.order, key)
	} else if earlier.root == s.root {
		// Tools often repeat a shared schema in several files; twice in one is a mistake.
		l.fail(s, "%s %q is declared twice", kind, key.name.Local)
	}
}

func (s source) link(attribute string, target *document) {
	for _, attr := range s.Attrs {
		added := link{attr.Start, attr.End, target}
		if attr.Name == attribute && attr.Space == "" && !slices.Contains(s.doc.links, added) {
			s.doc.links = append(s.doc.links, added)
		}
	}
}

func (l *loader) follow(s source, includer string) {
	attribute := "schemaLocation"
	if s.Space == wsdlNamespace {
		attribute = "location"
	}
	location := s.value(attribute)
	if location == "" {
		return
	}
	files := localFiles(filepath.Dir(s.doc.Path), location)
	for _, file := range files {
		doc, err := l.open(file)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case err != nil:
			l.problems.Add(problem.From(err)...)
		case doc.Root.Name != "definitions" && doc.Root.Name != "schema":
			l.fail(s, "%s is neither a WSDL nor a schema", file)
		default:
			s.link(attribute, doc)
			l.index(doc, doc.Root, includer)
		}
		return
	}
	if !slices.Contains([]string{EncodingNamespace, SchemaNamespace, wsdlNamespace, xmltree.XMLNamespace}, s.value("namespace")) {
		l.fail(s, "cannot find %q; nothing is fetched from the network, so save it as %s", location, files[0])
	}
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
