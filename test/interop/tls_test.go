//go:build interop

package interop

import (
	"fmt"
	"io"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// callOpenSSL starts s_server, and a gateway whose script gives the status or the error of a request to it.
// ours is the client's identity: "good", "stranger" or "".
func callOpenSSL(t *testing.T, ours string, flags ...string) (*Gateway, *Process, io.Writer) {
	authority := NewAuthority(t)
	server, good, stranger := authority.Issue(t, "localhost"), authority.Issue(t, "gw"), NewAuthority(t).Issue(t, "gw")
	files := Files{
		"ca": authority.PEM, "server.crt": server.Cert, "server.key": server.Key,
		"good.crt": good.Cert, "good.key": good.Key, "stranger.crt": stranger.Cert, "stranger.key": stranger.Key,
		"scripts/Op.lua": Script(`local ok, r = pcall(require("n2.n2svcd.rest_agent").request,
			{ method = args.method, content = args.size and string.rep("x", args.size) })
			return { got = ok and r.code or tostring(r) }`),
	}
	dir := files.Write(t, t.TempDir())
	port := FreePort(t)
	cmd := exec.Command(Need(t, "openssl"), append([]string{"s_server", "-accept", "127.0.0.1:" + port, "-cert", "server.crt", "-key", "server.key",
		"-CAfile", "ca", "-verify_return_error"}, flags...)...)
	cmd.Dir = dir
	keyboard, err := cmd.StdinPipe()
	Must(t, err)
	openssl := Start(t, cmd)
	openssl.Await(t, "ACCEPT")

	client := Params{"remote_port": port, "ssl": "yes", "ssl.SSL_ca_file": "ca"}
	if ours != "" {
		client["ssl.SSL_cert_file"] = ours + ".crt"
		client["ssl.SSL_key_file"] = ours + ".key"
	}
	return Setup{HTTPClient: client, Files: files}.Start(t), openssl, keyboard
}

func TestARefusedClientCertificateLeavesNoDoubt(t *testing.T) {
	inTenYears := fmt.Sprint(time.Now().AddDate(10, 0, 0).Unix())
	for _, version := range []string{"-tls1_3", "-tls1_2"} {
		for _, c := range []struct {
			ours  string
			flags []string
		}{{"", nil}, {"stranger", nil}, {"good", []string{"-attime", inTenYears}}} {
			g, _, _ := callOpenSSL(t, c.ours, append(c.flags, "-www", version, "-Verify", "1")...)
			for _, size := range slices.Repeat([]string{"10", "1000000"}, 10) {
				g.Call("Op", "<method>POST</method><size>"+size+"</size>").Want(t, 200, "rest: unavailable", "remote error")
			}
			Equal(t, len(g.Outcomes(t)), 0)
		}
		g, _, _ := callOpenSSL(t, "good", "-www", version, "-Verify", "1")
		g.Call("Op", "").Want(t, 200, "<got>200</got>")
	}
}

// s_server takes the line "R" for the command to do that, and sends any other line to its client.
func TestAServerMayAskForTheCertificateByRenegotiation(t *testing.T) {
	g, openssl, keyboard := callOpenSSL(t, "good", "-tls1_2", "-state")
	response := make(chan Response, 1)
	go func() { response <- g.Call("Op", "<method>POST</method><size>10</size>") }()
	openssl.Await(t, "xxxxxxxxxx")
	fmt.Fprintln(keyboard, "R")
	Eventually(t, "the second handshake ends", func() bool { return strings.Count(openssl.String(), "write finished") == 2 })
	fmt.Fprint(keyboard, "HTTP/1.1 204 No Content\r\n\r\n")
	(<-response).Want(t, 200, "<got>204</got>")
	Contains(t, openssl.String(), "CN", "read certificate verify")
}
