package test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
	"github.com/tollbridge/tollbridge/wsdl"
)

func pages() []string {
	paths, _ := filepath.Glob(filepath.Join(Root(), "docs/*.md"))
	for i, path := range paths {
		paths[i] = "docs/" + filepath.Base(path)
	}
	return append(paths, "README.md", "CHANGELOG.md", "CONTRIBUTING.md", "SECURITY.md")
}

// The tutorial and the chart's values need Helm, so test/chart runs those.
func TestExamplesInTheDocs(t *testing.T) {
	for _, page := range slices.DeleteFunc(pages(), func(page string) bool { return page == "docs/tutorial.md" }) {
		for i, block := range Blocks(t, page) {
			t.Run(filepath.Base(page)+"/"+strconv.Itoa(i+1), func(t *testing.T) {
				switch {
				case block.Language == "lua" && block.File != "":
					runFile(t, block)
				case block.Language == "lua":
					runFragment(t, block.Text)
				case block.Language == "xml":
					checkSettings(t, block.Text)
				case block.Language == "json":
					compareRecord(t, block.Text)
				case !slices.Contains([]string{"sh", "yaml", "text"}, block.Language):
					t.Errorf("nothing runs an example in %q", block.Language)
				}
			})
		}
	}
}

// runFile takes a copy of an example's script as tested there, and runs any other in a starter project.
func runFile(t *testing.T, block Block) {
	if originals, _ := filepath.Glob(filepath.Join(Root(), "examples/*", block.File)); len(originals) > 0 {
		original := ReadFile(t, originals[0])
		Equal(t, strings.TrimPrefix(block.Text, "-- "+block.File+"\n"), original)
		return
	}
	dir := Starter(t, Files{block.File: block.Text})
	Tollbridge(t, dir, 0, "check")
	if strings.HasSuffix(block.File, "_test.lua") {
		Tollbridge(t, dir, 0, "test", block.File)
		return
	}
	g := serveProject(t, dir)
	Files{"live.wsdl": g.Get(g.URL + "?wsdl").Body}.Write(t, dir)
	service, err := wsdl.Load(filepath.Join(dir, "live.wsdl"))
	Must(t, err)
	op, err := service.Select(wsdl.Name{Local: strings.TrimSuffix(filepath.Base(block.File), ".lua")}, "", nil)
	Must(t, err)
	g.Post(op.Envelope()).Want(t, 200)
}

// runFragment makes it a handler's body. It must print what its --> comments say.
func runFragment(t *testing.T, fragment string) {
	const capture = `local soap_args, out = args, "" local function print(...) out = out .. table.concat({ ... }, "\t") .. "\n" end `
	port, _ := Simulate(t, map[string]string{Subscriber: "100.00"})
	echo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.Method, " ", r.RequestURI) }))
	t.Cleanup(echo.Close)
	g := Setup{
		Diameter: Params{"remote_port": port}, HTTPClient: Params{"remote_port": Port(echo.Listener)},
		Files: Files{"scripts/Example.lua": Unkeyed(DiameterScript(capture + fragment + "return { out = out }"))},
	}.Start(t)
	var want strings.Builder
	for _, match := range regexp.MustCompile(`--> (.*\n)`).FindAllStringSubmatch(fragment, -1) {
		want.WriteString(match[1])
	}
	Equal(t, g.Call("Example", "").Want(t, 200).Text("out"), want.String())
	if strings.Contains(fragment, "soap.fault") {
		g.Call("Example", "<amount>0</amount>").Want(t, 500, "soap:Client")
	}
}

func checkSettings(t *testing.T, fragment string) {
	hash, err := bcrypt.GenerateFromPassword([]byte("secret"), bcrypt.MinCost)
	Must(t, err)
	t.Setenv("SHOP_HASH", string(hash))
	t.Setenv("PORTAL_PASSWORD", "secret")
	dir, config := Starter(t, nil), Setup{Diameter: Params{}, SoapConfig: fragment}.XML()
	if strings.HasPrefix(fragment, "<handler") {
		dir = Starter(t, nil, "--wsdl", ShopFile("service.wsdl"))
		config = regexp.MustCompile(`<handler [^>]*>`).ReplaceAllLiteralString(Setup{}.XML(), fragment)
	}
	if strings.HasPrefix(fragment, "<operators") {
		dir = Starter(t, Files{"anna.hash": string(hash), "support.hash": string(hash)})
		const end = "</application>\n  </applications>"
		config = strings.Replace(ReadFile(t, dir+"/n2svcd.xml"), end, "<config>"+fragment+"</config>"+end, 1)
		Contains(t, config, fragment)
	}
	Contains(t, Tollbridge(t, Files{"n2svcd.xml": config}.Write(t, dir), 0, "check"), "n2svcd.xml: ok")
}

func compareRecord(t *testing.T, example string) {
	g := Setup{Files: Files{"scripts/Write.lua": Script(`n2svcd.write_edr("CHARGE", { amount = "1.50" }, "billing")`)}}.Start(t)
	g.Call("Write", "").Want(t, 200)
	keys := func(line string) string {
		var record map[string]any
		Must(t, json.Unmarshal([]byte(line), &record))
		return strings.Join(slices.Sorted(maps.Keys(record)), " ")
	}
	Equal(t, keys(example), keys(g.Records.String()))
}

func anchors(t *testing.T, path string) (all []string) {
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(ReadFile(t, path), -1) {
		plain := regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		all = append(all, strings.ReplaceAll(plain, " ", "-"))
	}
	return all
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	for _, page := range pages() {
		path := filepath.Join(Root(), page)
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`).FindAllStringSubmatch(ReadFile(t, path), -1) {
			target := path
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			if _, err := os.Stat(target); err != nil || link[2] != "" && !slices.Contains(anchors(t, target), link[2]) {
				t.Errorf("%s: broken link %s", page, link[0])
			}
		}
		if page != "README.md" {
			Contains(t, ReadFile(t, filepath.Join(Root(), "README.md")), "("+page+")")
		}
	}
}
