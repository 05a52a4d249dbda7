package jsonform

import (
	"cmp"
	"encoding/json"
	"regexp"
	"strconv"

	"github.com/tollbridge/tollbridge/wsdl"
)

// The media types of a result and of a fault.
const (
	MediaType        = "application/json"
	ProblemMediaType = "application/problem+json"
)

// API is what an OpenAPI document describes.
type API struct {
	Address    string
	Operations map[string]*wsdl.Operation // by the last segment of the path
	Names      []string                   // the same, in order
	// Schemes names the HTTP authentication schemes that are accepted.
	Schemes []string
}

type document struct {
	OpenAPI    string                          `json:"openapi"`
	Info       map[string]string               `json:"info"`
	Servers    []map[string]string             `json:"servers"`
	Paths      map[string]map[string]operation `json:"paths"`
	Components components                      `json:"components"`
	Security   []map[string][]string           `json:"security,omitempty"`
}

type components struct {
	Schemas         map[string]*schema           `json:"schemas"`
	SecuritySchemes map[string]map[string]string `json:"securitySchemes,omitempty"`
}

type operation struct {
	OperationID string          `json:"operationId"`
	RequestBody body            `json:"requestBody"`
	Responses   map[string]body `json:"responses"`
}

type body struct {
	Description string                        `json:"description,omitempty"`
	Required    bool                          `json:"required,omitempty"`
	Content     map[string]map[string]*schema `json:"content,omitempty"`
}

func content(mediaType string, s *schema) map[string]map[string]*schema {
	return map[string]map[string]*schema{mediaType: {"schema": s}}
}

// OpenAPI gives the document in version 3.1.
func (api API) OpenAPI() []byte {
	all := &schemas{byName: map[string]*schema{}, names: map[*wsdl.Type]string{}}
	d := document{
		OpenAPI: "3.1.0", Info: map[string]string{"title": "Tollbridge", "version": "1"}, Servers: []map[string]string{{"url": api.Address}},
		Paths: map[string]map[string]operation{}, Components: components{all.byName, map[string]map[string]string{}},
	}
	for _, name := range api.Names {
		d.Paths["/"+name] = map[string]operation{"post": all.operation(name, api.Operations[name])}
	}
	for _, scheme := range api.Schemes {
		d.Components.SecuritySchemes[scheme] = map[string]string{"type": "http", "scheme": scheme}
		d.Security = append(d.Security, map[string][]string{scheme: {}})
	}
	text, _ := json.MarshalIndent(d, "", "  ") // every field can be encoded
	return append(text, '\n')
}

func (all *schemas) operation(name string, op *wsdl.Operation) operation {
	described := operation{
		OperationID: name,
		RequestBody: body{Required: true, Content: content(MediaType, all.message(op.Input, name+"Request"))},
		Responses:   map[string]body{"default": {Description: "A fault", Content: content(ProblemMediaType, all.problem(name, op))}},
	}
	if op.Output == nil {
		described.Responses["202"] = body{Description: "Done"}
	} else {
		described.Responses["200"] = body{Description: "The result", Content: content(MediaType, all.message(op.Output, name+"Result"))}
	}
	return described
}

func (all *schemas) problem(name string, op *wsdl.Operation) *schema {
	text := func(description string) *schema { return &schema{Type: "string", Description: description} }
	fault := &schema{Type: "object", Properties: map[string]*schema{}}
	for _, declared := range op.Faults {
		fault.Properties[declared.Element.Name.Local] = all.element(declared.Element)
	}
	outcome := text("What is proven of all tries with this request's key. If it is absent, nothing is proven.")
	outcome.Enum = []string{"not_carried_out", "unknown"}
	return all.add(name+"Problem", &schema{
		Type: "object", Required: []string{"title", "status", "detail", "code", "request_id"},
		Properties: map[string]*schema{
			"title": text(""), "status": {Type: "integer"}, "detail": text(""), "code": text("Client or Server, and any subcode."),
			"request_id": text(""), "outcome": outcome, "fault": fault,
		},
	})
}

// schemas are the named ones of a document.
type schemas struct {
	byName map[string]*schema
	names  map[*wsdl.Type]string
}

var unfitForName = regexp.MustCompile(`[^A-Za-z0-9._-]`)

// add gives a schema a name that no other has, and returns a reference to it.
func (all *schemas) add(wanted string, s *schema) *schema {
	wanted = unfitForName.ReplaceAllString(wanted, "_")
	name := wanted
	for n := 2; all.byName[name] != nil; n++ {
		name = wanted + strconv.Itoa(n)
	}
	all.byName[name] = s
	return &schema{Ref: "#/components/schemas/" + name}
}

// named describes a type once, so that one that holds itself comes to an end.
func (all *schemas) named(t *wsdl.Type, fallback string) *schema {
	if ref := all.names[t]; ref != "" {
		return &schema{Ref: ref}
	}
	described := &schema{}
	ref := all.add(cmp.Or(t.Name.Local, fallback), described)
	all.names[t] = ref.Ref
	*described = all.content(t)
	return ref
}
