package wsdl

import (
	"errors"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// document is one file of the set.
type document struct {
	*xmltree.File
	index int
	links map[link]bool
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
	warned    map[problem.Problem]bool
	documents []*document
	visited   map[visit]bool
	symbols   map[symbol]source
	order     map[string][]symbol // by kind, as declared, so that results do not depend on a map's order
	// twice has the second of two differing declarations in one schema. missing has, by namespace, advice on a file that was not found.
	twice   map[symbol]source
	missing map[string]string
	folders map[string][]candidate
	// groupUses counts the groups that the outermost reference has led to, and groupDepth those that are being read.
	groupUses, groupDepth int

	// current is the unit that is being compiled, or whole.
	current *unit
	whole   unit
	flawed  []*unit
	compiled
}

func newLoader(read func(string) ([]byte, error)) *loader {
	l := &loader{
		read: read, warned: map[problem.Problem]bool{}, visited: map[visit]bool{}, symbols: map[symbol]source{}, order: map[string][]symbol{},
		twice: map[symbol]source{}, missing: map[string]string{}, folders: map[string][]candidate{}, compiled: newCompiled(),
	}
	l.current = &l.whole
	return l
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

// readSchema adds a schema that the WSDL does not import.
func (l *loader) readSchema(file string) {
	doc, err := l.open(file)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = problem.At(file, 0, "cannot read the schema: %v", failure.Err)
	} else if err == nil && doc.Root.Name != "schema" {
		err = doc.Problem(doc.Root, "the root is <%s>; it must be <schema>", doc.Root.Name)
	}
	l.problems.Add(problem.From(err)...)
	if err == nil {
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
	doc := &document{File: parsed, index: len(l.documents), links: map[link]bool{}}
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
	for _, s := range (source{root, &scope{doc: doc, root: root, target: target}}).children() {
		if s.Space == wsdlNamespace || isSchemaSpace(s.Space) {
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
		l.redefine(s)
	case "types":
		for _, inner := range s.children("schema", "import") {
			if inner.Name == "import" {
				l.follow(inner, "")
			} else {
				l.index(s.doc, inner.Node, "")
			}
		}
	case "service":
		l.declare(s)
		for _, port := range s.children("port") {
			if address := port.child("address"); address.exists() && isSOAP(address) {
				address.link("location", nil)
			}
		}
	default:
		l.declare(s)
	}
}

func (s source) symbol() symbol {
	kind := s.Name
	if kind == "complexType" || kind == "simpleType" {
		kind = "type"
	}
	return symbol{kind, Name{s.target, s.value("name")}}
}

// declare keeps the first of two. Tools often repeat a shared schema in several files.
func (l *loader) declare(s source) {
	key := s.symbol()
	if earlier, taken := l.symbols[key]; !taken {
		l.symbols[key] = s
		l.order[key.kind] = append(l.order[key.kind], key)
	} else if earlier.root == s.root && earlier.text() != s.text() {
		l.twice[key] = s
	}
}

// redefine includes a schema, and replaces some of its declarations. Inside each new one, its own name means the old one.
func (l *loader) redefine(s source) {
	l.follow(s, s.target)
	for _, replacement := range s.children() {
		key, inner := replacement.symbol(), *s.scope
		if _, taken := l.symbols[key]; !taken {
			l.declare(replacement)
			continue
		}
		if s.Name == "redefine" {
			inner.redefined = l.symbols[key]
		}
		l.symbols[key] = source{replacement.Node, &inner}
	}
}

func (s source) link(attribute string, target *document) {
	for _, attr := range s.Attrs {
		if attr.Name == attribute && attr.Space == "" {
			s.doc.links[link{attr.Start, attr.End, target}] = true
		}
	}
}
