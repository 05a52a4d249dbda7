package config

import (
	"regexp"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/httptext"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/service/rest"
)

func (app *application) rest() *Server {
	// Passed over, they would leave every script open to every path.
	if misplaced := app.config.Child("triggers"); misplaced != nil {
		app.r.fail(misplaced, "<triggers> belongs inside the LogicApp's <service module=%q>", restService)
	}
	return app.server(8080, (*Handler).readREST)
}

func (h *Handler) readREST(attrs *settings) {
	h.OnError = moduleName(attrs.text("on_error", ""))
	h.EchoHeaders = attrs.list("echo_headers", "")
	for _, name := range h.EchoHeaders {
		if err := httptext.CheckHeader(name, "", "X-Request-Id", "Content-Type", "Authorization"); err != nil {
			attrs.fail("echo_headers", "%v", err)
		}
	}
}

// Trigger is one of a REST service's routes.
type Trigger struct {
	Place
	rest.Trigger
}

var (
	// Each segment of a template is plain, or is one parameter.
	pathTemplate  = regexp.MustCompile(`^(/|(/([-A-Za-z0-9._~!$&'()+,;=:@]+|\{[A-Za-z_][-A-Za-z0-9_]*\}))+/?)$`)
	pathParameter = regexp.MustCompile(`\{[^}]*\}`)
)

func (r *reader) triggers(service *xmltree.Node) (all []Trigger) {
	for _, node := range r.items(service, "triggers", "trigger") {
		t, isValid := r.trigger(node)
		takesTheSame := func(earlier Trigger) bool {
			return earlier.Method == t.Method && pathParameter.ReplaceAllString(earlier.Path, "{}") == pathParameter.ReplaceAllString(t.Path, "{}")
		}
		if slices.ContainsFunc(all, takesTheSame) {
			r.fail(node, "an earlier trigger takes the same requests")
		} else if isValid {
			all = append(all, t)
		}
	}
	if list := service.Child("triggers"); list != nil && list.Child("trigger") == nil {
		r.fail(list, "<triggers> lists none; add a <trigger>, or remove <triggers> to let the last segment of a path name its script")
	}
	return all
}

func (r *reader) trigger(node *xmltree.Node) (_ Trigger, isValid bool) {
	problemsBefore := len(r.problems)
	attrs := r.attributes(node)
	attrs.strict = true // a condition that is passed over would widen the route
	t := rest.Trigger{Method: strings.ToUpper(attrs.required("method")), Path: attrs.required("path"), Script: strings.TrimSuffix(attrs.required("script_name"), ".lua")}
	attrs.finish()
	if t.Method != "" && !slices.Contains(rest.Methods, t.Method) {
		attrs.fail("method", "%q is not one of %s", t.Method, strings.Join(rest.Methods, ", "))
	}
	names := pathParameter.FindAllString(t.Path, -1)
	if t.Path != "" && !pathTemplate.MatchString(t.Path) {
		attrs.fail("path", "%q is not a path such as /payments/{id}/confirm", t.Path)
	} else if len(slices.Compact(slices.Sorted(slices.Values(names)))) < len(names) {
		attrs.fail("path", "%q has one parameter twice", t.Path)
	}
	return Trigger{r.place(node), t}, len(r.problems) == problemsBefore
}
