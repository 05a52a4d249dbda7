// Package annotation reads the LuaLS annotations of handlers, and outlines the service that they describe.
package annotation

import (
	"slices"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/wsdl"
)

// faultClass is what a class extends to become a declared fault.
const faultClass = "tollbridge.Fault"

// Outline describes the scripts of a catalog. A script whose annotations are wrong is left out, and named in the problems.
func Outline(catalog *logic.Catalog, namespace string) (wsdl.Outline, problem.List) {
	r := &resolver{records: map[*class]*wsdl.Record{}, outline: wsdl.Outline{Namespace: namespace}}
	for _, file := range catalog.Files() {
		if !file.Broken() {
			r.files = append(r.files, scan(file))
		}
	}
	var all problem.List
	for _, file := range r.files {
		if file.Library || !xmltree.IsName(file.Name) {
			continue
		}
		kept := len(r.outline.Records)
		r.problems = nil
		if procedure := r.procedure(file); len(r.problems) == 0 {
			r.outline.Procedures = append(r.outline.Procedures, procedure)
		} else {
			r.forgetRecordsFrom(kept)
			all.Add(r.problems...)
		}
	}
	return r.outline, all
}

func (r *resolver) procedure(file *annotated) wsdl.Procedure {
	if slices.ContainsFunc(r.files, func(f *annotated) bool { return !f.Library && f.Name+"Response" == file.Name }) {
		r.fail(place{file, 1}, "%s is the name of another operation's response; rename the script", file.Name)
	}
	signature := file.handler(&r.problems)
	procedure := wsdl.Procedure{Name: file.Name, Doc: signature.doc}
	if signature.param != nil {
		procedure.Input = r.message(signature.param, file.Name+"Input")
	}
	if signature.result != nil {
		procedure.Output = r.message(signature.result, file.Name+"Output")
	}
	if procedure.Input == nil && procedure.Output == nil {
		return procedure
	}
	for _, holder := range r.files {
		for _, c := range holder.classes {
			if (holder == file || holder.Library) && r.isFault(c, nil) {
				procedure.Faults = append(procedure.Faults, r.faultRecord(c))
			}
		}
	}
	return procedure
}

func (r *resolver) isFault(c *class, seen []*class) bool {
	return !slices.Contains(seen, c) && slices.ContainsFunc(c.parents, func(name string) bool {
		parent, _ := r.lookUp(c.file, name)
		return name == faultClass || parent != nil && r.isFault(parent, append(seen, c))
	})
}

// faultRecord insists on the class's own name, because scripts use it as a key of the fault's detail.
func (r *resolver) faultRecord(c *class) *wsdl.Record {
	record := r.record(c)
	isElement := slices.ContainsFunc(r.files, func(f *annotated) bool {
		return !f.Library && slices.Contains([]string{f.Name, f.Name + "Response", f.Name + "In", f.Name + "Out"}, c.name)
	})
	if record.Name != c.name || isElement {
		r.fail(c.place, "fault class %s needs a name that is an XML name and that no other class or operation has", c.name)
	}
	return record
}
