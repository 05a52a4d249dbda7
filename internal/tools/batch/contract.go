package batch

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/suggest"
)

// document is what a batch needs of a gateway's OpenAPI document.
type document struct {
	Paths map[string]struct {
		Post struct {
			RequestBody struct {
				Content map[string]struct {
					Schema *schema `json:"schema"`
				} `json:"content"`
			} `json:"requestBody"`
		} `json:"post"`
	} `json:"paths"`
	Components struct {
		Schemas map[string]*schema `json:"schemas"`
	} `json:"components"`
}

type schema struct {
	Ref        string             `json:"$ref"`
	Type       string             `json:"type"`
	Pattern    string             `json:"pattern"`
	Items      *schema            `json:"items"`
	Properties map[string]*schema `json:"properties"`
	AnyOf      []*schema          `json:"anyOf"`
}

// isDecimal goes by the point, which the pattern of no other type has.
func (s *schema) isDecimal() bool { return s.Type == "number" || strings.Contains(s.Pattern, `\.`) }

// field is an argument that one cell can hold.
type field struct {
	// path has the members that lead to it.
	path []member
	of   *schema
}

// member is a list if its element may be repeated. A row gives it one item.
type member struct {
	name   string
	isList bool
}

func (f field) name() string {
	var names []string
	for _, m := range f.path {
		names = append(names, m.name)
	}
	return strings.Join(names, ".")
}

func (g Gateway) fields(ctx context.Context, operation string) ([]field, error) {
	d, err := ask[document](ctx, g, http.MethodGet, g.URL+"?openapi", nil)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, offered := range slices.Sorted(maps.Keys(d.Paths)) {
		names = append(names, path.Base(offered))
	}
	if !slices.Contains(names, operation) {
		return nil, fmt.Errorf("%s offers no operation %q by JSON%s; it has %s", g.URL, operation, suggest.Hint(operation, slices.Values(names)), strings.Join(names, ", "))
	}
	return d.fieldsOf(d.Paths["/"+operation].Post.RequestBody.Content["application/json"].Schema, nil, nil), nil
}

// fieldsOf takes the types that it is within, so that one which holds itself comes to an end.
func (d *document) fieldsOf(s *schema, at []member, within []string) (fields []field) {
	switch {
	case s == nil || slices.Contains(within, s.Ref):
		return nil
	case s.Ref != "":
		return d.fieldsOf(d.Components.Schemas[path.Base(s.Ref)], at, append(slices.Clip(within), s.Ref))
	case len(s.AnyOf) > 0:
		return d.fieldsOf(s.AnyOf[0], at, within)
	case s.Items != nil && len(at) > 0:
		at[len(at)-1].isList = true
		return d.fieldsOf(s.Items, at, within)
	case s.Type != "object" && len(at) > 0:
		return []field{{at, s}}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Properties)) {
		fields = append(fields, d.fieldsOf(s.Properties[name], append(slices.Clone(at), member{name: name}), within)...)
	}
	return fields
}
