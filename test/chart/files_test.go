package chart

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	core "k8s.io/api/core/v1"

	"encoding/base64"
	"encoding/json"
	"math/rand/v2"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// setFiles gives files as --set-file does. Each name is a folder's value, a slash and a file.
func setFiles(t *testing.T, files Files) (args []string) {
	dir := files.Write(t, t.TempDir())
	for name := range files {
		folder, file, _ := strings.Cut(name, "/")
		args = append(args, "--set-file", fmt.Sprintf("%s.files.%s=%s/%s", folder, strings.ReplaceAll(file, ".", `\.`), dir, name))
	}
	return args
}

func TestTheHookStopsWhatTheGatewayWouldRefuseAndNoMore(t *testing.T) {
	for want, files := range map[string]Files{
		"Op.lua:1: syntax error":   {"scripts/Op.lua": "return ("},
		"util.lua:1: syntax error": {"scripts/Op.lua": Script(`return require("util").new()`), "libraries/util.lua": "return ("},
		"Tick.lua:1: module":       {"timerScripts/Tick.lua": `require "missing"`},
		"n2svcd.xml: ok":           {"scripts/Op.lua": Script(`if args.never then undefined() end`)},
	} {
		output, err := node{manifests: render(t, setFiles(t, files)...), dns: strings.NewReplacer()}.runCheck(t)
		Contains(t, output, want)
		Equal(t, err == nil, strings.HasSuffix(want, "ok"))
	}
	Equal(t, render(t, "--set", "check.enabled=false")["Job/"+release+"-check"], nil)
}

func TestHelmTestSeesARefusedFile(t *testing.T) {
	port, _ := Simulate(t, nil)
	n := node{manifests: render(t, setFiles(t, Files{"scripts/Op.lua": "return ("})...), dns: simulatorAt(port)}
	env, args := n.command(t, n.gateway().Spec, release+"-0")
	output, err := n.helmTest(t, binary.Start(t, env, args...))
	Equal(t, err != nil, true)
	Contains(t, output, "has refused a Lua file")
}

func TestAFileThatIsNotUTF8StaysWhole(t *testing.T) {
	port, _ := Simulate(t, nil)
	files := Files{"scripts/Op.lua": Script(`return require("tollbridge.data").load("names.csv", { encoding = "windows-1252" })[1]`), "libraries/names.csv": "name\nCaf\xe9\n"}
	node{manifests: render(t, setFiles(t, files)...), dns: simulatorAt(port)}.start(t, 0).Call("Op", "").Want(t, 200, "Café")
}

func TestFilesThatAConfigMapCannotHoldAreRefused(t *testing.T) {
	for want, files := range map[string]Files{
		`libraries.files: "a/b.lua" can have only`: {"libraries/a/b.lua": "return 1"},
		"libraries.files has 1400000 bytes":        {"libraries/big.csv": strings.Repeat("1\n", 700_000), "scripts/Op.lua": Script("")},
		"larger than the 1 MiB that Helm can":      {"libraries/big.csv": randomNumbers(900_000), "scripts/Op.lua": Script("")},
		"names.csv has lost a character":           {"libraries/names.csv": "name\nCaf\uFFFD\n"},
	} {
		Contains(t, refusal(t, setFiles(t, files)...), want)
	}
}

func TestInlineFoldersShareARevisionThatFollowsEachFile(t *testing.T) {
	revision := func(m manifests, folder string) string {
		return m["ConfigMap/"+release+"-"+folder].(*core.ConfigMap).Data[".revision"]
	}
	before, after := render(t), render(t, "--set", `libraries.files.new\.lua=return 1`)
	Equal(t, revision(after, "scripts"), revision(after, "libraries"))
	Equal(t, revision(after, "scripts") == revision(before, "scripts"), false)
}

func TestAReleaseNameMayHaveADot(t *testing.T) {
	Contains(t, Run(t, "", Need(t, "helm"), "template", "gw.eu", chart), "name: gw-eu-tollbridge\n")
}

func randomNumbers(size int) string {
	random := rand.New(rand.NewPCG(1, 2))
	var list strings.Builder
	for list.Len() < size {
		fmt.Fprintf(&list, "%015d\n", random.Int64N(1e15))
	}
	return list.String()
}

func TestTheLargestFilesThatPassFitARelease(t *testing.T) {
	list := randomNumbers(449_000)
	manifest, err := tryRender(t, setFiles(t, Files{"libraries/big.csv": list, "scripts/Op.lua": Script("")})...)
	Must(t, err)
	release := map[string]any{"manifest": manifest, "config": list}
	Must(t, filepath.WalkDir(chart, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			release[path] = []byte(ReadFile(t, path))
		}
		return err
	}))
	var packed bytes.Buffer
	packer, _ := gzip.NewWriterLevel(&packed, gzip.BestCompression)
	Must(t, errors.Join(json.NewEncoder(packer).Encode(release), packer.Close()))
	Equal(t, base64.StdEncoding.EncodedLen(packed.Len()) < 1<<20, true)
}
