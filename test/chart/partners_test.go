package chart

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestValuesForJSONTokensAndPartnersTakeEffect(t *testing.T) {
	var heard Output
	partner := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { fmt.Fprintln(&heard, r.URL, r.Header) }))
	defer partner.Close()
	issuer := StartIssuer(t)
	server := fmt.Sprintf(`{"host": "127.0.0.1", "port": %s, "path": "/in", "username": "gw", "password": {"secret": "s", "key": "pw"},
		"signingSecret": {"secret": "s", "key": "signing"},
		"headers": [{"name": "X-Key", "valueFrom": {"secret": "s", "key": "key"}}, {"name": "X-Tenant", "value": "a&${b}"}]}`, Port(partner.Listener))
	script := `---@param args {}
		---@return { code: xsd.int }
		local function handler(args)
			require("n2.n2svcd.soap_agent").deliver { route = "crm", message_name = "Note", path = "soap" }
			return { code = require("n2.n2svcd.rest_agent").request { path = "rest" }.code }
		end
		return require("n2.n2svcd").handler(handler)`
	args := append(setFiles(t, Files{"scripts/Op.lua": script}),
		"--set-json", `restClients={"default": `+server+`}`, "--set-json", `soapClients={"crm": `+server+`}`,
		"--set", onVolume+",soap.json=true,soap.users[0].name=shop,soap.jwt.issuer=issuer,soap.jwt.audience=gateway,soap.jwt.jwksUrl="+issuer.URL)
	port, _ := Simulate(t, nil)
	secret := Files{"pw": "p", "key": "k1", "signing": base64.StdEncoding.EncodeToString([]byte(strings.Repeat("s", 32)))}
	g := node{manifests: render(t, args...), secrets: map[string]Files{"s": secret}, dns: simulatorAt(port), claim: t.TempDir()}.start(t, 0)

	g.JSON("Op", "{}").Want(t, 401)
	g.JSON("Op", "{}", issuer.Bearer(t, nil)...).Want(t, 200, `{"code":200}`)
	heard.Await(t, "/in/soap")
	Contains(t, heard.String(), "/in/rest", "Basic Z3c6cA==", "X-Key:[k1]", "X-Tenant:[a&${b}]", "Webhook-Signature:[v1,")
}

func TestRESTSharesTheUsersOfSOAP(t *testing.T) {
	args := setFiles(t, Files{
		"restScripts/Show.lua": `return function(request) return { code = 201, json = { id = request.params.id, user = request.user } } end`,
		"libraries/errors.lua": `return function(problem) return { content = "sorry" } end`,
	})
	m := render(t, append(args, "--set-json", `soap.users=[{"name": "shop", "password": {"secret": "s", "key": "pw"}}]`,
		"--set-json", `rest={"triggers": [{"method": "PUT", "path": "/things/{id}", "script": "Show"}], "onError": "errors", "echoHeaders": ["x-a"]}`,
		"--set", "networkPolicy.enabled=true,ingress.enabled=true,ingress.host=gw.example.net,ingress.restPaths[0]=/things")...)
	port, _ := Simulate(t, nil)
	g := node{manifests: m, secrets: map[string]Files{"s": {"pw": "p"}}, dns: simulatorAt(port)}.start(t, 0)

	g.RestURL = g.URLOf(t, "rest")
	g.REST("PUT", "/things/7", "").Want(t, 401, "sorry")
	response := g.REST("PUT", "/things/7", "", append(Basic("shop:p"), "X-A", "b")...).Want(t, 201, `"id":"7"`, `"user":"shop"`)
	Equal(t, response.Header.Get("X-A"), "b")
	g.Call("ChargeAmount", "", Basic("shop:p")...).Want(t, 500, "there is no operation")
	Contains(t, fmt.Sprint(m["Service/"+release]), "Name:rest")
	Contains(t, refusal(t, "--set", "rest.enabled=true"), "rest needs restScripts")
}
