//go:build interop

package interop

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// npmPath gives a path inside the packages that "make interop" installs.
func npmPath(t *testing.T, name string) string {
	path, err := filepath.Abs(filepath.Join(clients, "node_modules", name))
	Must(t, err)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "npm's "+name)
	}
	return path
}

func TestAClientGeneratedFromTheOpenAPI(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{subscriber: "10"})
	g := Setup{Files: Example(t), Handler: `json="yes"`, Diameter: Params{"remote_port": port}, SoapConfig: `<users><user name="shop" password="secret"/></users>`}.Start(t)
	document := g.Get(g.URL+"?openapi").Want(t, 200).Body
	var described struct{ Servers []struct{ URL string } }
	Must(t, json.Unmarshal([]byte(document), &described))

	dir := Files{"api.json": document, "charge.ts": ReadFile(t, clients+"/charge.ts")}.Write(t, t.TempDir())
	Must(t, os.Symlink(npmPath(t, ""), dir+"/node_modules"))
	Run(t, dir, npmPath(t, ".bin/openapi-typescript"), "api.json", "--output", "api.ts")
	Run(t, dir, npmPath(t, ".bin/tsc"), "--strict", "--skipLibCheck", "--module", "node16", "--target", "es2022", "charge.ts")
	Equal(t, Run(t, dir, "node", "charge.js", described.Servers[0].URL), "balance 8.75 é-1\nfault InsufficientFunds 4012 not_carried_out\n")
	Equal(t, len(Ledger(t, ledger.String())), 1)
}

func TestTheStandardWebhooksLibraryVerifiesADelivery(t *testing.T) {
	npmPath(t, "standardwebhooks")
	const secret = "whsec_c2l4dGVlbiBieXRlcywgYW5kIHNpeHRlZW4gbW9yZS4="
	arrived := make(chan [2]string, 1)
	partner := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		content, _ := io.ReadAll(r.Body)
		arrived <- [2]string{string(content), fmt.Sprintf(`{"webhook-id": %q, "webhook-timestamp": %q, "webhook-signature": %q}`,
			r.Header.Get("Webhook-Id"), r.Header.Get("Webhook-Timestamp"), r.Header.Get("Webhook-Signature"))}
	}))
	defer partner.Close()
	g := Setup{HTTPClient: Params{"remote_port": Port(partner.Listener), "signing_secret_file": "secret"}, Files: Files{
		"secret": secret + "\n", "scripts/Op.lua": Script(`require("n2.n2svcd.rest_agent").deliver { content = '{"note": "café"}' }`),
	}}.Start(t)
	g.Call("Op", "").Want(t, 200)
	Eventually(t, "the delivery arrives", func() bool { return len(arrived) > 0 })
	delivery := <-arrived
	Equal(t, Run(t, clients, "node", "webhook.js", secret, delivery[0], delivery[1]), "verified café\n")
	output, _ := Try(clients, "node", "webhook.js", secret, `{"note": "other"}`, delivery[1])
	Contains(t, output, "No matching signature")
}

func TestTheSOAPAgentCallsPHP(t *testing.T) {
	needWorking(t, "PHP's SoapServer", "php", "--ri", "soap")
	port := FreePort(t)
	Start(t, exec.Command("php", "-S", "127.0.0.1:"+port, clients+"/server.php")).Await(t, "started")
	g := Setup{HTTPClient: Params{"remote_port": port}, Files: Files{"scripts/Op.lua": Script(`
		local function call(name, fields)
			return require("n2.n2svcd.soap_agent").request { action = "urn:" .. name, message_name = name, message_namespace = "urn:example:sums", args = fields }
		end
		local note, refused = call("Note", { text = "é <&>" }).args["return"], call("Add", { a = 1, b = -1 }).fault
		return { said = table.concat({
			call("Add", { a = 40, b = 2 }).args["return"], note.text, note.action, refused.code, refused.reason, refused.detail.limit,
		}, "|") }`)}}.Start(t)
	Equal(t, g.Call("Op", "").Want(t, 200).Text("said"), `42|é <&>|"urn:Note"|Client|b is négative|0`)
}

func TestAClientGeneratedFromCAMARAsDocuments(t *testing.T) {
	documents := Corpus(t, "openapi")
	port, ledger := Simulate(t, map[string]string{subscriber: "50"})
	issuer := StartIssuer(t)
	g := binary.StartCAMARA(t, port, `<jwt jwks_url="`+issuer.URL+`" issuer="issuer" audience="gateway"/><users><user name="shop"/></users>`)

	dir := Files{"camara.ts": ReadFile(t, clients+"/camara.ts")}.Write(t, t.TempDir())
	Must(t, os.Symlink(npmPath(t, ""), dir+"/node_modules"))
	for _, name := range []string{"carrier-billing", "carrier-billing-refund"} {
		Run(t, dir, npmPath(t, ".bin/openapi-typescript"), documents+"/"+name+".yaml", "--default-non-nullable=false", "--output", name+".ts")
	}
	Run(t, dir, npmPath(t, ".bin/tsc"), "--strict", "--skipLibCheck", "--module", "node16", "--target", "es2022", "camara.ts")
	Equal(t, Run(t, dir, "node", "camara.js", g.RestURL, issuer.Bearer(t, nil)[1]),
		"paid succeeded, once true\nread 19.9\nrefunded succeeded, once true\nleft 15.8\nconfirmed 202 202 202\n")

	var moved []string
	for _, entry := range Ledger(t, ledger.String()) {
		moved = append(moved, entry.Action+" "+entry.Amount)
	}
	Equal(t, strings.Join(moved, ", "), "debit 19.9, refund 4.1, debit 2.5, debit 2.5")
}
