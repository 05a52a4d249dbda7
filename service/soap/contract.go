package soap

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/memo"
	"github.com/tollbridge/tollbridge/service/soap/internal/annotation"
	"github.com/tollbridge/tollbridge/wsdl"
)

// defaultNamespace is that of a generated WSDL, unless the endpoint has its own.
const defaultNamespace = "urn:tollbridge"

// Contract is what an endpoint offers with one version of the scripts.
type Contract struct {
	// Service is the operator's WSDL or the generated one. It is nil if there is nothing to describe.
	Service *wsdl.Service
	Targets []*Target
	// Problems says which annotations are wrong.
	Problems problem.List

	catalog     *logic.Catalog
	generated   *generated                      // held, so that others can share it
	byOperation map[*wsdl.Operation]*Target     // for the operator's WSDL
	byScript    map[string]*Target              // for a generated one
	headers     map[string]bool                 // the local names of those that any operation declares
	shared      map[*logic.File]problem.Problem // the scripts that must not run, and why
	routes      map[string]jsonRoute
	routesOnce  sync.Once
}

// Target is one operation and its script.
type Target struct {
	// Name is the script's, and labels the operation in metrics and logs.
	Name   string
	Script *logic.File // nil if the WSDL's operation has none
	// Operation is nil if no WSDL could be generated for the script.
	Operation *wsdl.Operation

	// A side that has no annotation stays schemaless, whatever the generated WSDL says of it.
	typedInput, typedOutput bool
	names                   *[]string // nil under a generated WSDL; a pointer, so that a Target stays comparable
	setAside                bool
}

// IsNamed reports whether the configuration may mean this target by a name: its script's, operation's or element's.
func (t *Target) IsNamed(name string) bool {
	return name == t.Name || slices.Contains(t.scripts(), name)
}

// scripts are the names that its script may have, best first.
func (t *Target) scripts() []string {
	if t.names == nil {
		return []string{t.Name}
	}
	return *t.names
}

// VetAnnotations suits logic.Options.Vet, for an engine whose scripts describe their own WSDL.
func VetAnnotations(catalog *logic.Catalog) problem.List {
	return generatedContract(catalog, defaultNamespace).Problems
}

func (e *endpoint) contract(catalog *logic.Catalog) *Contract {
	return logic.Derive(catalog, e, e.contractFor)
}

// Prepare suits logic.Options.Prepare. It builds the contracts for an engine's next scripts, so that no request waits for that.
func (s *Server) Prepare(engine *logic.Engine, next *logic.Catalog) {
	for _, e := range s.endpoints {
		if e.Engine == engine {
			e.contract(next)
		}
	}
}

// Targets lists the operations of every endpoint, with the current scripts.
func (s *Server) Targets() (all []*Target) {
	for _, e := range s.endpoints {
		all = append(all, e.contract(e.Engine.Catalog()).Targets...)
	}
	return all
}

func (e *Endpoint) contractFor(catalog *logic.Catalog) *Contract {
	if e.WSDL == nil {
		return generatedContract(catalog, cmp.Or(e.Namespace, defaultNamespace))
	}
	c := &Contract{Service: e.WSDL, catalog: catalog, byOperation: map[*wsdl.Operation]*Target{}, headers: map[string]bool{}}
	for _, op := range e.WSDL.Operations {
		c.byOperation[op] = targetFor(op, catalog)
		c.Targets = append(c.Targets, c.byOperation[op])
		for _, header := range op.Headers {
			c.headers[header.Name.Local] = true
		}
	}
	for _, op := range e.WSDL.SetAside {
		c.byOperation[op] = targetFor(op, catalog)
		c.byOperation[op].setAside = true
	}
	c.findSharedScripts()
	return c
}

func targetFor(op *wsdl.Operation, catalog *logic.Catalog) *Target {
	names := append([]string{op.FullName()}, op.Scripts...)
	target := &Target{Name: op.Scripts[0], Operation: op, typedInput: true, typedOutput: true, names: &names}
	if op.Shared {
		target.Name = op.FullName()
	}
	for _, name := range names {
		target.Script = catalog.Script(name)
		if target.Script != nil {
			target.Name = name
			break
		}
	}
	return target
}

// Unservable lists the operations that are set aside although a script was written for them alone.
func (s *Server) Unservable() (problems problem.List) {
	for _, e := range s.endpoints {
		c := e.contract(e.Engine.Catalog())
		for op, target := range c.byOperation {
			if target.setAside && target.Script != nil && !slices.ContainsFunc(s.Targets(), func(t *Target) bool { return t.Script == target.Script }) {
				flaw := op.Flaw()
				flaw.Message += ", but it has the script " + target.Script.Path
				problems.Add(flaw)
			}
		}
	}
	slices.SortFunc(problems, func(a, b problem.Problem) int { return strings.Compare(a.Error(), b.Error()) })
	return problems
}

// generated is what the annotations of a catalog describe.
type generated struct {
	outline  wsdl.Outline
	service  *wsdl.Service // nil if there is no operation, or the WSDL cannot be made
	problems problem.List
}

// allGenerated spares the endpoints of one LogicApp, and the check of a reload, from reading the same annotations.
var allGenerated memo.Cache[[sha256.Size]byte, generated]

func generate(catalog *logic.Catalog, namespace string) *generated {
	digest := sha256.New()
	fmt.Fprintf(digest, "%q", namespace)
	for _, file := range catalog.Files() {
		fmt.Fprintf(digest, "%q %q %v %v %d:%s", file.Name, file.Path, file.Library, file.Broken(), len(file.Source), file.Source)
	}
	g, _ := allGenerated.Get([sha256.Size]byte(digest.Sum(nil)), func() (*generated, error) {
		g := &generated{}
		g.outline, g.problems = annotation.Outline(catalog, namespace)
		if len(g.outline.Procedures) > 0 {
			var err error
			g.service, err = wsdl.Generate(g.outline)
			g.problems.Add(problem.From(err)...)
		}
		return g, nil
	})
	return g
}

func generatedContract(catalog *logic.Catalog, namespace string) *Contract {
	g := generate(catalog, namespace)
	c := &Contract{Service: g.service, Problems: slices.Clone(g.problems), catalog: catalog, generated: g, byScript: map[string]*Target{}}
	for _, file := range catalog.Files() {
		if !file.Library {
			target := &Target{Name: file.Name, Script: file}
			c.Targets = append(c.Targets, target)
			c.byScript[file.Name] = target
		}
	}
	if c.Service == nil {
		return c
	}
	for i, procedure := range g.outline.Procedures {
		target := c.byScript[procedure.Name]
		target.Operation = c.Service.Operations[i]
		target.typedInput = procedure.Input != nil
		target.typedOutput = procedure.Output != nil
	}
	return c
}

func (c *Contract) find(element wsdl.Name, action string, parts func() []string) (*Target, error) {
	if c.byOperation != nil {
		op, err := c.Service.Select(element, action, parts)
		return c.byOperation[op], err
	}
	if target := c.byScript[element.Local]; target != nil {
		return target, nil
	}
	if element.Local == "" {
		return nil, errors.New("the Body is empty; it must hold the operation's element")
	}
	return nil, fmt.Errorf("there is no operation named %.80q%s", element.Local, suggest.Hint(element.Local, maps.Keys(c.byScript)))
}

// unusable says why the target cannot run, or returns nil.
func (c *Contract) unusable(t *Target) error {
	switch sharing, isShared := c.shared[t.Script]; {
	case isShared:
		return &logic.ScriptError{Message: sharing.Error(), Cause: "the operation has no script of its own"}
	case t.setAside:
		return &logic.ScriptError{Message: t.Operation.Flaw().Error(), Cause: "the operation's schema is faulty or not supported"}
	case t.Script == nil:
		return &logic.ScriptError{Message: fmt.Sprintf("there is no script %s.lua", t.Name), Cause: "the operation is not implemented"}
	case t.Operation == nil:
		return fmt.Errorf("the script was refused: %w", slices.Concat(c.catalog.Problems, c.Problems))
	}
	return nil
}
