package annotation_test

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestAnnotatedHandlerIsTypedAndPublished(t *testing.T) {
	g := Setup{Files: Files{
		"lib/types.lua": `
			---@alias Colour
			---| "red" # the first
			---| '"green"'

			---@class Base
			---@field id integer The <id>.

			---@class Oops: tollbridge.Fault
			---@field why string`,
		"scripts/Typed.lua": Annotated(`
			---@class Price
			---@field ["#text"] xsd.decimal
			---@field ["@unit"] "EUR"|"USD"

			---@class Input: Base
			---@field public on boolean
			---@field tag string[]
			---@field colour? Colour
			---@field price Price?
			---@field size { w: number, h?: 1|2 }|nil
			---@field free? table<string, string>
			---@field inner? Input

			---Shows its arguments.
			---@param request tollbridge.Request
			---@param args Input
			---@return { shown: string }`, ShowArgs),
		"scripts/Half.lua":  Annotated("---@param args { n: integer }", "return { any = args.n + 1 }"),
		"scripts/Plain.lua": Script(ShowArgs),
	}}.Start(t)

	Equal(t, g.Call("Typed", `<on>false</on><id>07</id><tag>a</tag><colour>green</colour><price unit="EUR">1.50</price><size><w>2.5</w><h>2</h></size><free><x>1</x></free>`).
		Want(t, 200, `<TypedResponse xmlns="urn:tollbridge">`).Text("shown"),
		`{colour='green' free={x='1'} id=7 on=false price={#text='1.50' @unit='EUR'} size={h=2 w=2.5} tag={'a'}}`)
	g.Call("Typed", "<id>1</id>").Want(t, 500, "soap:Client", "element on is missing")
	g.Call("Typed", "<id>1</id><on>1</on><colour>blue</colour>").Want(t, 500, "soap:Client", "one of red, green")
	g.Call("Half", "<n>1</n>").Want(t, 200, "<any>2</any>")
	Equal(t, g.Call("Plain", "<n>07</n>").Want(t, 200, `xmlns="urn:example:charging"`).Text("shown"), `{n='07'}`)

	published := g.Get(g.URL+"?wsdl").Want(t, 200, "Shows its arguments.", "The &lt;id&gt;.", `<wsdl:fault name="Oops"`, `operation name="Plain"`, `location="`+g.URL+`"`)
	// An operator can take the generated WSDL as their own.
	fixed := Setup{Handler: `wsdl="own.wsdl"`, Files: Files{"own.wsdl": published.Body, "scripts/Typed.lua": Script(ShowArgs)}}.Start(t)
	Equal(t, fixed.Call("Typed", "<on>1</on><id>7</id>").Text("shown"), `{id=7 on=true tag={}}`)
}

func TestWrongAnnotationsRefuseOnlyTheirScript(t *testing.T) {
	for comments, want := range map[string]string{
		"---@param args { n: intger }":                            "Bad.lua:2: unknown type intger in an annotation (did you mean integer?)",
		"---@param soap_args { n: integer }":                      "Bad.lua:2: the handler has no parameter soap_args",
		"---@param args string":                                   "Bad.lua:2: a handler takes and returns a table",
		"---@class A\n---@field n string|number\n\n---@return A":  "Bad.lua:3: a WSDL has no union",
		"---@class A\n---@field n string[][]\n\n---@return A":     "Bad.lua:3: XML has no list of lists",
		"---@class A: A\n\n---@return A":                          "Bad.lua:2: class A extends A",
		"---@alias A A\n\n---@return { a: A }":                    "Bad.lua:2: the alias is defined by itself",
		"---@return { a string }":                                 "Bad.lua:2: expected a field's name and type",
		"---@class Good: tollbridge.Fault\n\n---@return { a: 1 }": "Bad.lua:2: fault class Good needs a name",
	} {
		g := Setup{Files: Files{"scripts/Bad.lua": Annotated(comments, ""), "scripts/Good.lua": Script(""), "scripts/GoodResponse.lua": Script("")}}.Launch(t)
		Contains(t, g.Log.String(), want, "GoodResponse.lua:1: GoodResponse is the name of another operation's response")
		g.Call("Bad", "").Want(t, 500, "soap:Server")
		g.Call("Good", "").Want(t, 200)
	}
}
