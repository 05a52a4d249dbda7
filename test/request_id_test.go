package test

import (
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestACallersRequestIDIsLoggedBesideOurs(t *testing.T) {
	g := Setup{Soap: Params{"access_log": "-"}, Files: Files{"scripts/Fail.lua": Script(`n2svcd.notice("hello") error("x")`)}}.Start(t)
	for _, odd := range []string{"a b", `a"b`, "é", strings.Repeat("a", 129), ""} {
		g.Call("Fail", "", "X-Request-Id", odd).Want(t, 500)
	}
	Lacks(t, g.Log.String(), "caller_request_id")
	ours := g.Call("Fail", "", "X-Request-Id", "shop-7f:1").Want(t, 500).Header.Get("X-Request-Id")
	Lacks(t, ours, "shop")
	Equal(t, strings.Count(g.Log.String(), "caller_request_id=shop-7f:1"), 2) // the script's line, and the error
	g.Stop()
	Contains(t, g.Records.String(), `"caller_request_id":"shop-7f:1"`)
}
