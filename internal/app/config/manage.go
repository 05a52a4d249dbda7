package config

import (
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/tollbridge/tollbridge/internal/secrets/password"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

const (
	defaultManageHost = "127.0.0.1"
	defaultManagePort = 8088
)

// Manage is the ManageApp.
type Manage struct {
	Place
	Address         string
	Password        string
	StrictReadiness bool
	TLS             *TLS
	Operators       []Operator
}

// Operator is a person or a program that may use the management port.
type Operator struct {
	Name     string
	Password password.Source
	// MaySettle is true for the role settler, and false for viewer.
	MaySettle bool
}

func defaultManage() Manage {
	return Manage{Address: net.JoinHostPort(defaultManageHost, strconv.Itoa(defaultManagePort)), StrictReadiness: true}
}

func (app *application) manage() Manage {
	app.r.checkChildren(app.config, "operators")
	return Manage{
		Place:           app.place("http_port"),
		Address:         app.listenAddress("http_host", defaultManageHost, "http_port", defaultManagePort),
		Password:        app.exact("admin_password"),
		StrictReadiness: app.boolean("strict_readiness", true),
		TLS:             app.tls(true),
		Operators:       app.operators(),
	}
}

func (app *application) operators() []Operator {
	var operators []Operator
	for _, node := range app.r.items(app.config, "operators", "operator") {
		operator := app.r.operator(node)
		if slices.ContainsFunc(operators, func(o Operator) bool { return o.Name == operator.Name }) {
			app.r.fail(node, "operator %q is listed twice", operator.Name)
		}
		operators = append(operators, operator)
	}
	if list := app.config.Child("operators"); list != nil && len(operators) == 0 {
		app.r.fail(list, "<operators> lists nobody; add an <operator>, or remove <operators>")
	}
	return operators
}

func (r *reader) operator(node *xmltree.Node) Operator {
	attrs := r.attributes(node)
	attrs.strict = true
	defer attrs.finish()
	if node.First != nil {
		r.fail(node.First, `<operator> has no child elements; write role="viewer" or role="settler"`)
	}
	name := attrs.required("name")
	if strings.Contains(name, ":") {
		attrs.fail("name", "HTTP Basic authentication cannot carry a name with a colon")
	}
	role := attrs.required("role")
	if role != "" && role != "viewer" && role != "settler" {
		attrs.fail("role", "%q is not viewer or settler", role)
	}
	source, _ := attrs.password(name, false)
	return Operator{Name: name, Password: source, MaySettle: role == "settler"}
}
