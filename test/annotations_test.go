package test

import (
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestGeneratedWSDLFollowsEditsAndSurvivesBrokenOnes(t *testing.T) {
	RealTime(t)
	library := "---@class Shared\n---@field n integer"
	g := Setup{Files: Files{"lib/types.lua": library, "scripts/Op.lua": Annotated("---@param args Shared", "return { kind = type(args.n) }")}}.Start(t)
	Files{"lib/types.lua": "-- nothing"}.Write(t, g.Dir)
	g.Log.Await(t, "unknown type Shared")
	g.Call("Op", "<n>1</n>").Want(t, 200, ">number<")
	Files{"lib/types.lua": strings.Replace(library, "integer", "string", 1)}.Write(t, g.Dir)
	Eventually(t, "the edit takes effect", func() bool { return g.Call("Op", "<n>1</n>").Text("kind") == "string" })
	g.Get(g.URL+"?wsdl").Want(t, 200, `name="n" type="xs:string"`)
}
