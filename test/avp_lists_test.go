package test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// mirror answers with the bytes of the request's AVPs in a Class.
func mirror(t *testing.T, files Files) *Instance {
	port := ServePeer(t, func(link *Link, m *codec.Message) {
		link.Send(Answer(m, Result(2001), AVP(avp.Class, m.AVPs)))
	})
	g := Program.Start(t, nil, "--config", Setup{Files: files, Diameter: Params{"remote_port": port}}.Write(t))
	g.AwaitLinks(t, 1)
	return g
}

const shortcutsHead = `local n2svcd, diameter = require "n2.n2svcd", require "n2.n2svcd.diameter_client"
local avp, encoding, json = require "tollbridge.avp", require "tollbridge.encoding", require "tollbridge.json"
local soap, store, data = require "tollbridge.soap", require "tollbridge.store", require "tollbridge.data"
`

func TestAVPsWrittenInTheCallGoOutAsThoseInAVariable(t *testing.T) {
	files := Files{}
	lists := []string{
		`{}`, `{ { name = "Class", value = "a" }, { name = "CC-Request-Type", value = "EVENT_REQUEST" }, { value = 7, name = "Rating-Group" } }`,
		`{ { name = "Subscription-Id", value = { { name = "Subscription-Id-Type", value = 0 }, { name = "Subscription-Id-Data", value = args.v } } } }`,
		`{ { name = "Session-Id", value = "s" }, { code = 9, vendor_id = 32473, type = "Unsigned64", mandatory = 1, value = args.v } }`,
		`{ { name = "Subscription-Id", value = {} }, { name = "Proxy-Info", value = (function() return { { name = "Proxy-Host", value = "h" } } end)() } }`,
		`{ { name = "Cla" .. "ss", value = args.v }, unpack { { name = "Class", value = "b" } } }`,
		`{ { name = "Rating-Group", value = args.v } }`, `{ { name = "Class", value = args.none } }`, `{ { name = "No-Such", value = 1 } }`,
		`{ { name = "Class", value = {} } }`, `{ { name = "Subscription-Id", value = args.v } }`, `{ name = "Class" }`, `{ args.v }`, `{ { name = "Class", valeu = 1 } }`,
	}
	script := func(call string) string {
		return shortcutsHead + `return n2svcd.handler(function(args) local ok, got = pcall(function() ` + call + ` end)
			return { out = ok and encoding.to_hex(avp.get(got, "Class")) or got:match "diameter: .*" } end)`
	}
	for i, list := range lists {
		files[fmt.Sprintf("scripts/Literal%d.lua", i)] = script(`return diameter.request("Credit-Control", ` + list + `)`)
		files[fmt.Sprintf("scripts/Variable%d.lua", i)] = script(`local list = ` + list + ` return diameter.request("Credit-Control", list)`)
	}
	g := mirror(t, files)
	for i := range lists {
		for _, value := range []string{"<v>15</v>", "<v>x</v>", "<v>16</v>"} {
			want := g.Call(fmt.Sprint("Variable", i), value).Want(t, 200).Text("out")
			Equal(t, g.Call(fmt.Sprint("Literal", i), value).Want(t, 200).Text("out"), want)
			Equal(t, want == "", false)
		}
	}
}

func TestAnAnswersAVPsAreThereHoweverTheyAreFirstRead(t *testing.T) {
	cases := map[string]string{
		`return avps[#avps].value`: "b", `return table.remove(avps).value`: "b", `return select(-1, unpack(avps)).value`: "b",
		`return select(2, next(avps)).code ~= nil`: "true", `return rawget(avps, 1) ~= nil`: "true", `return getmetatable(avps) == nil`: "true",
		`avps[1] = { value = "c" } return avps[1].value .. avps[#avps].value`:                  "cb",
		`local last for _, a in pairs(avps) do last = a end return last.value`:                 "b",
		`return setmetatable(avps, {})[1] ~= nil`:                                              "true",
		`return setmetatable({}, { __index = avps })[1] ~= nil`:                                "true",
		`store.update("k", function() return { avps } end) return #store.get("k")[1] == #avps`: "true",
		`return { all = avps }`: "<name>User-Name</name>",

		`soap.fault { reason = "r", detail = { d = data.load("d.json") } }`:                    "<a>1</a>",
		`store.update("j", function() return data.load("d.json") end) return store.get("j").a`: "<out>1</out>",
	}
	files, wanted := Files{"lib/d.json": `{"a":1}`}, map[string]string{}
	for body, want := range cases {
		name := fmt.Sprint("Op", len(files))
		wanted[name], files["scripts/"+name+".lua"] = want, shortcutsHead+`return n2svcd.handler(function()
			local avps = diameter.request("Credit-Control", {}).avps
			return { out = (function() `+body+` end)() } end)`
	}
	port := ServePeer(t, func(link *Link, m *codec.Message) { link.Send(Answer(m, Result(2001), TextAVP(avp.UserName, "b"))) })
	g := Program.Start(t, nil, "--config", Setup{Files: files, Diameter: Params{"remote_port": port}, Applications: `<application name="Store" module="StoreApp"><parameters><parameter name="url" value="memory"/></parameters></application>`}.Write(t))
	g.AwaitLinks(t, 1)
	for name, want := range wanted {
		if !strings.Contains(want, "<") {
			want = "<out>" + want + "</out>"
		}
		Contains(t, g.Call(name, "").Body, want)
	}
}
