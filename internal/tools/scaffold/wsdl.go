package scaffold

import (
	"embed"
	"os"
	"path"
	"path/filepath"
	"strings"
	"text/template"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/wsdl"
)

//go:embed templates
var templateFiles embed.FS

var templates = template.Must(template.New("").Funcs(template.FuncMap{
	"literal": Literal, "expected": expected, "usesNil": usesNil, "quote": quote, "xml": xmltree.Escape,
}).ParseFS(templateFiles, "templates/*"))

// skeleton is what the templates know of one operation.
type skeleton struct {
	*wsdl.Operation
	Script                  string
	InputClass, OutputClass string
}

// ForWSDL is a project with a copy of a WSDL set, and a skeleton, a test and a request for each operation that can be served.
func ForWSDL(file string) (Project, error) {
	service, err := wsdl.Load(file)
	if err != nil {
		return nil, err
	}
	p, err := commonFiles()
	if err != nil {
		return nil, err
	}
	root, err := p.addCopies("wsdl", service.Files())
	if err != nil {
		return nil, err
	}
	classes := newClasses()
	for _, op := range service.Operations {
		if err := p.addOperation(op, classes); err != nil {
			return nil, err
		}
	}
	p["types/service.lua"] = []byte(classes.source())
	return p, p.render(ConfigFile, "n2svcd.xml.tmpl", skeletonConfig{root})
}

type skeletonConfig struct{ WSDL string }

// ScriptName gives the name of an operation's own script.
func ScriptName(op *wsdl.Operation) string {
	if op.Shared {
		return op.FullName()
	}
	return op.Scripts[0]
}

func (p Project) addOperation(op *wsdl.Operation, classes *classes) error {
	s := skeleton{Operation: op, Script: ScriptName(op), InputClass: classes.ofMessage(op.Input), OutputClass: classes.ofMessage(op.Output)}
	if !xmltree.IsName(s.Script) {
		return op.Problem("%q cannot be the name of a script", s.Script)
	}
	script := "scripts/" + s.Script + ".lua"
	if _, taken := p[script]; taken {
		return nil // an overload
	}
	p["requests/"+s.Script+".xml"] = []byte(actionComment(op) + op.Envelope())
	if err := p.render(script, "script.lua.tmpl", s); err != nil {
		return err
	}
	return p.render("tests/"+s.Script+logic.TestSuffix, "test.lua.tmpl", s)
}

// actionComment tells the header that is needed where operations share an element. A comment cannot hold "--".
func actionComment(op *wsdl.Operation) string {
	if len(op.Actions) == 0 || op.Actions[0] == "" || strings.Contains(op.Actions[0], "--") {
		return ""
	}
	return "<!-- SOAPAction: " + op.Actions[0] + " -->\n"
}

func (p Project) render(name, template string, data any) error {
	var out strings.Builder
	err := templates.ExecuteTemplate(&out, template, data)
	p[name] = []byte(out.String())
	return err
}

// addCopies keeps the files where they are to each other, so that their imports hold. It returns the first one's new path.
func (p Project) addCopies(under string, files []string) (first string, err error) {
	for i := range files {
		files[i], err = filepath.Abs(files[i])
		if err != nil {
			return "", err
		}
	}
	base := commonFolder(files)
	for _, file := range files {
		relative, err := filepath.Rel(base, file)
		if err != nil {
			return "", err
		}
		name := path.Join(under, filepath.ToSlash(relative))
		p[name], err = os.ReadFile(file)
		if err != nil {
			return "", err
		}
		if first == "" {
			first = name
		}
	}
	return first, nil
}

func commonFolder(files []string) string {
	base := filepath.Dir(files[0])
	for _, file := range files {
		for base != filepath.Dir(base) && !strings.HasPrefix(file, base+string(filepath.Separator)) {
			base = filepath.Dir(base)
		}
	}
	return base
}
