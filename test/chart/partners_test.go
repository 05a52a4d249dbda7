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
