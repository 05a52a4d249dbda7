//go:build soak

package soak

import (
	"crypto/tls"
	"net/http"
	"strconv"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// strangers is more connections than the port takes.
const strangers = 6000

// denseHeaders has as many different names as fit in so many bytes.
func denseHeaders(bytes int) (all string) {
	for i := int64(0); len(all) < bytes; i++ {
		all += strconv.FormatInt(i, 36) + ":\n"
	}
	return all
}

func startEcho(t *testing.T, hasTLS bool) *Instance {
	setup := Setup{Files: Files{"scripts/Echo.lua": Script("return args")}}
	if !hasTLS {
		return startUnderCap(t, setup.Write(t))
	}
	authority := NewAuthority(t)
	identity := authority.Issue(t, "gw.example.net")
	setup.Files["cert"] = identity.Cert
	setup.Files["key"] = identity.Key
	setup.Soap = Params{"ssl": "yes", "ssl.SSL_cert_file": "cert", "ssl.SSL_key_file": "key"}
	g := startUnderCap(t, setup.Write(t))
	g.HTTP.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: authority.Pool, ServerName: "gw.example.net", DynamicRecordSizingDisabled: true}
	return g
}

func TestHeadersSurviveUnderAMemoryCap(t *testing.T) {
	const astray, noBody = "GET /none HTTP/1.1\r\nHost: x\r\n", "Content-Length: 9\r\n\r\n"
	for name, sent := range map[string]string{
		"unfinished":             postStart + denseHeaders(50_000),
		"unfinished, and short":  postStart + denseHeaders(5_000),
		"no body":                postStart + denseHeaders(50_000) + noBody,
		"to no path":             astray + denseHeaders(50_000) + noBody,
		"in one read":            astray + denseHeaders(4_000) + noBody,
		"one long line":          astray + "A: " + strings.Repeat("a", 64_000) + "\r\n" + noBody,
		"behind a request":       astray + "\r\n" + postStart + denseHeaders(4_000),
		"long, behind a request": astray + "\r\n" + postStart + "A: " + strings.Repeat("a", 11_000),
		"the most that is usual": astray + "\r\n" + postStart + denseHeaders(400) + "A: " + strings.Repeat("a", 7_700) + "\r\nContent-Length: 15000\r\n\r\n" + strings.Repeat("a", 14_000),
	} {
		for scheme, hasTLS := range map[string]bool{"http": false, "https": true} {
			t.Run(name+", "+scheme, func(t *testing.T) {
				g := startEcho(t, hasTLS)
				hold(t, g, strangers, sent)
				g.Call("Echo", "<n>1</n>").Want(t, 200, "<n>1</n>")
				reportPeak(t, g)
			})
		}
	}
}

func TestUnfinishedHandshakesSurviveUnderAMemoryCap(t *testing.T) {
	// A ClientHello of 65,535 bytes, of which all but the last few come in four full records.
	const record = "\x16\x03\x01\x40\x00"
	hello := record + "\x01\x00\xff\xff" + strings.Repeat("a", 16<<10-4) + strings.Repeat(record+strings.Repeat("a", 16<<10), 3)
	g := startEcho(t, true)
	holdWith(t, g, strangers, hello, nil)
	g.Call("Echo", "<n>1</n>").Want(t, 200, "<n>1</n>")
	reportPeak(t, g)
}
