package annotation

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/wsdl"
)

// maxIndirection ends an alias or a class that is defined by itself.
const maxIndirection = 32

const anyType = "anyType"

// luaTypes gives the type of XML Schema for each of Lua's.
var luaTypes = map[string]string{
	"string": "string", "boolean": "boolean", "integer": "long", "number": "double",
	"table": anyType, "any": anyType, "unknown": anyType, "tollbridge.XmlValue": anyType,
}

type resolver struct {
	files    []*annotated
	records  map[*class]*wsdl.Record
	outline  wsdl.Outline
	problems problem.List
}

func (r *resolver) fail(at place, format string, args ...any) {
	r.problems.Add(problem.At(at.file.Path, at.line, format, args...))
}

// lookUp finds a class or alias in the same file, else in a library, else in another script.
func (r *resolver) lookUp(from *annotated, name string) (*class, *written) {
	libraries := slices.DeleteFunc(slices.Clone(r.files), func(f *annotated) bool { return !f.Library })
	for _, file := range slices.Concat([]*annotated{from}, libraries, r.files) {
		if at := slices.IndexFunc(file.classes, func(c *class) bool { return c.name == name }); at >= 0 {
			return file.classes[at], nil
		}
		if alias := file.aliases[name]; alias != nil {
			return nil, alias
		}
	}
	return nil, nil
}

// message gives the record of a handler's argument or result, or nil if the annotation allows any table.
func (r *resolver) message(w *written, inlineName string) *wsdl.Record {
	var m wsdl.Member
	r.addWritten(&m, w, inlineName, 0)
	switch {
	case len(r.problems) > 0:
	case m.Repeated || m.Record == nil && m.Builtin != anyType && m.Builtin != "":
		r.fail(w.place, "a handler takes and returns a table with named fields; use a class")
	case m.Record == nil && m.Builtin == "":
		return r.newRecord(inlineName) // nil: the response is empty
	}
	return m.Record
}

func (r *resolver) addWritten(m *wsdl.Member, w *written, inlineName string, depth int) {
	types, err := (&cursor{w.text}).union()
	switch {
	case err != nil:
		r.fail(w.place, "%v", err)
	case depth > maxIndirection:
		r.fail(w.place, "the alias is defined by itself")
	default:
		r.addTypes(m, w.place, types, inlineName, depth)
	}
}

// addTypes merges the alternatives of a type into a member.
func (r *resolver) addTypes(m *wsdl.Member, at place, types union, inlineName string, depth int) {
	for _, t := range types {
		if t.lists > 1 || t.lists == 1 && m.Repeated {
			r.fail(at, "XML has no list of lists; put the inner one in a class")
		}
		m.Repeated = m.Repeated || t.lists > 0
		switch {
		case t.name == "nil":
			m.Optional = true
		case t.group != nil:
			r.addTypes(m, at, t.group, inlineName, depth)
		case t.inline:
			record := r.newRecord(inlineName)
			for _, f := range t.fields {
				r.addField(record, at, f, "")
			}
			r.setType(m, at, wsdl.Member{Record: record})
		case t.literal != "" && numberLiteral.MatchString(t.literal):
			r.setType(m, at, wsdl.Member{Builtin: "long", Values: []string{t.literal}})
		case t.literal != "":
			r.setType(m, at, wsdl.Member{Builtin: "string", Values: []string{t.literal[1 : len(t.literal)-1]}})
		default:
			r.addNamed(m, at, t.name, inlineName, depth)
		}
	}
}

func (r *resolver) addNamed(m *wsdl.Member, at place, name, inlineName string, depth int) {
	builtin, isSchemaType := strings.CutPrefix(name, "xsd.")
	switch c, alias := r.lookUp(at.file, name); {
	case luaTypes[name] != "":
		r.setType(m, at, wsdl.Member{Builtin: luaTypes[name]})
	case isSchemaType && wsdl.IsBuiltin(builtin):
		r.setType(m, at, wsdl.Member{Builtin: builtin})
	case c != nil:
		r.setType(m, at, wsdl.Member{Record: r.record(c)})
	case alias != nil:
		r.addWritten(m, alias, inlineName, depth+1)
	default:
		known := slices.AppendSeq([]string{"xsd.decimal", "xsd.dateTime"}, maps.Keys(luaTypes))
		for _, file := range r.files {
			for _, c := range file.classes {
				known = append(known, c.name)
			}
		}
		r.fail(at, "unknown type %s in an annotation%s", name, suggest.Hint(name, slices.Values(known)))
	}
}

// setType allows several alternatives only if all are literals of one kind.
func (r *resolver) setType(m *wsdl.Member, at place, next wsdl.Member) {
	if (m.Record != nil || m.Builtin != "") && (m.Values == nil || next.Values == nil || m.Builtin != next.Builtin) {
		r.fail(at, "a WSDL has no union of types; give one type, or a choice of literals")
	}
	m.Record = next.Record
	m.Builtin = next.Builtin
	m.Values = append(m.Values, next.Values...)
}

// newRecord numbers a name that is taken.
func (r *resolver) newRecord(name string) *wsdl.Record {
	if !xmltree.IsName(name) {
		name = "Type"
	}
	record := &wsdl.Record{Name: name}
	for n := 2; slices.ContainsFunc(r.outline.Records, func(other *wsdl.Record) bool { return other.Name == record.Name }); n++ {
		record.Name = name + strconv.Itoa(n)
	}
	r.outline.Records = append(r.outline.Records, record)
	return record
}

func (r *resolver) forgetRecordsFrom(index int) {
	dropped := r.outline.Records[index:]
	maps.DeleteFunc(r.records, func(_ *class, record *wsdl.Record) bool { return slices.Contains(dropped, record) })
	r.outline.Records = r.outline.Records[:index]
}

func (r *resolver) record(c *class) *wsdl.Record {
	if r.records[c] == nil {
		r.records[c] = r.newRecord(c.name)
		r.addFields(r.records[c], c, 0)
	}
	return r.records[c]
}

// addFields puts the parents' fields first.
func (r *resolver) addFields(record *wsdl.Record, c *class, depth int) {
	for _, name := range c.parents {
		switch parent, _ := r.lookUp(c.file, name); {
		case name == faultClass:
		case parent == nil || depth > maxIndirection:
			r.fail(c.place, "class %s extends %s, which is unknown or extends it in turn", c.name, name)
		default:
			r.addFields(record, parent, depth+1)
		}
	}
	for _, w := range c.fields {
		text := cursor{w.text}
		if f, err := text.field(""); err != nil {
			r.fail(w.place, "%v", err)
		} else {
			r.addField(record, w.place, f, text.description())
		}
	}
}

func (r *resolver) addField(record *wsdl.Record, at place, f field, doc string) {
	name, isAttribute := strings.CutPrefix(f.name, "@")
	m := wsdl.Member{Name: name, Doc: doc, Optional: f.optional}
	r.addTypes(&m, at, f.types, record.Name+"_"+name, 0)
	m.Builtin = cmp.Or(m.Builtin, anyType)
	members := &record.Elements
	if isAttribute {
		members = &record.Attributes
	}
	switch {
	case (isAttribute || name == "#text") && (m.Builtin == anyType || m.Repeated):
		r.fail(at, "%s must have a simple type", f.name)
	case name == "#text":
		record.Text = m.Builtin
	case !xmltree.IsName(name):
		r.fail(at, "%s is not an XML name", f.name)
	default:
		*members = append(slices.DeleteFunc(*members, func(inherited wsdl.Member) bool { return inherited.Name == name }), m)
	}
	if record.Text != "" && len(record.Elements) > 0 {
		r.fail(at, "a class with #text can have attributes, but no elements")
	}
}
