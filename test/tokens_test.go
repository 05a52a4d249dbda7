package test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func withTokens(keys string) Setup {
	return Setup{
		Handler:    WithJSON,
		SoapConfig: fmt.Sprintf(`<jwt %s issuer="issuer" audience="gateway"/><users><user name="shop"/><user name="old" password="p"/></users>`, keys),
		Files: Files{"scripts/Who.lua": Annotated("---@param args {}\n---@return { who: string }",
			`return { who = request.user .. " " .. (request.claims and request.claims.tenant[1] or "") }`)},
	}
}

func TestBearerTokens(t *testing.T) {
	issuer, stranger := StartIssuer(t), StartIssuer(t)
	g := withTokens(`jwks_url="` + issuer.URL + `"`).Start(t)
	good := issuer.Bearer(t, Claims{"tenant": []string{"north"}})
	g.JSON("Who", "{}", good...).Want(t, 200, `"shop north"`)
	g.Call("Who", "", good...).Want(t, 200, ">shop north<")
	g.Call("Who", "", Basic("old:p")...).Want(t, 200)
	g.Call("Who", "", Basic("shop:")...).Want(t, 401)
	Equal(t, g.JSON("Who", "{}").Want(t, 401).Header.Values("WWW-Authenticate")[1], `Bearer realm="Tollbridge"`)

	for want, claims := range map[string]Claims{
		"has expired": {"exp": time.Now().Add(-time.Hour).Unix()}, "needs iss, aud and exp": {"exp": nil}, "another issuer": {"iss": "x"},
		"another audience": {"aud": []string{"x"}}, "names no user": {"sub": "x"}, "has no sub": {"sub": 7}, "not valid yet": {"nbf": time.Now().Add(time.Hour).Unix()},
	} {
		g.JSON("Who", "{}", issuer.Bearer(t, claims)...).Want(t, 401, want)
	}
	parts := strings.Split(good[1], ".")
	unsigned := "Bearer eyJhbGciOiJub25lIn0." + parts[1] + "."
	for _, header := range []string{unsigned, stranger.Bearer(t, nil)[1], parts[0] + "." + parts[1] + "x." + parts[2], "Bearer"} {
		refusal := g.JSON("Who", "{}", "Authorization", header).Want(t, 401, "malformed, or was not signed")
		Contains(t, fmt.Sprint(refusal.Header.Values("WWW-Authenticate")), `error="invalid_token"`)
	}
}

func TestWithoutKeysATokenIsNotCalledWrong(t *testing.T) {
	issuer := StartIssuer(t)
	issuer.IsDown.Store(true)
	g := withTokens(`jwks_url="` + issuer.URL + `"`).Start(t)
	g.JSON("Who", "{}", issuer.Bearer(t, nil)...).Want(t, 503, "try again")
	Contains(t, g.Log.String(), "502 Bad Gateway")
}

func TestMistakesInTheTokenSettings(t *testing.T) {
	for keys, want := range map[string]string{
		"": "either jwks_url or jwks_file", `jwks_url="id.example.net"`: "is not an address", `jwks_file="n2svcd.xml"`: "not a JSON Web Key Set",
		`jwks_file="k" user-claim="x"`: "unknown attribute",
	} {
		Contains(t, Tollbridge(t, "", 1, "check", "--config", withTokens(keys).Write(t)), want)
	}
}

func TestANewKeyThatCannotBeFetchedGives503(t *testing.T) {
	issuer := StartIssuer(t)
	g := withTokens(`jwks_url="` + issuer.URL + `"`).Start(t)
	tenant := Claims{"tenant": []string{"north"}}
	g.JSON("Who", "{}", issuer.Bearer(t, tenant)...).Want(t, 200)
	issuer.Rotate(t)
	issuer.IsDown.Store(true)
	g.JSON("Who", "{}", issuer.Bearer(t, tenant)...).Want(t, 503, "cannot be checked")
}
