package diameter_test

import (
	"fmt"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestScriptsAnswerAPeersRequests(t *testing.T) {
	RealTime(t)
	peer := ServeAskingPeer(t, func(link *Link, m *codec.Message) { link.Send(Answer(m, Result(2001))) })
	g := Setup{Diameter: Params{"remote_port": peer.Port}, Logic: Params{"trace_level": "1"}, Service: `max_concurrent="1"`, Files: Files{
		"peers/Re-Auth-Request.lua": DiameterScript(`if args.session_id == "bad" then error("oops") end
			if args.session_id == "typo" then return { resultcode = 5002 } end
			if args.session_id == "huge" then return { avps = { { name = "Class", value = ("x"):rep(2^20) } }, after = function() n2svcd.notice("never") end } end
			return { result_code = 2002, avps = { { name = "Error-Message", value = args.command .. args.application_id .. avp.get(args, "User-Name") } },
				after = function() diameter.request(272, { { name = "Session-Id", value = args.session_id } }) end }`),
		"peers/Push-Notification-Request.lua": Script(`return { avps = { { name = "Experimental-Result", value = {
			{ name = "Vendor-Id", value = 10415 }, { name = "Experimental-Result-Code", value = 5001 } } } } }`),
	}}.Start(t)
	served := func(count float64) {
		Eventually(t, "the script has ended", func() bool {
			return g.Metric("tollbridge_diameter_served_total") == count && g.Metric(`tollbridge_lua_states{state="busy"`) == 0
		})
	}
	proxy := AVP(avp.ProxyInfo, TextAVP(avp.ProxyHost, "p"), TextAVP(avp.ProxyState, "s"))
	answer := peer.Ask(t, diam.ReAuth, "s;1", TextAVP(avp.UserName, "u"), proxy)
	Equal(t, string(answer.AVPs), string(TextAVP(avp.SessionID, "s;1"))+string(NumberAVP(avp.ResultCode, 2002))+string(TextAVP(avp.OriginHost, "gw.example.net"))+
		string(TextAVP(avp.OriginRealm, "example.net"))+string(FromHex("00000119 00 000011"))+"Re-Auth4u\x00\x00\x00"+string(proxy))
	served(1)
	Equal(t, peer.Seen.String(), "answer 258\nrequest 272\n")
	g.Get(g.AdminURL).Want(t, 200, "diameter-incoming", "Re-Auth-Answer 2002")

	for i, session := range []string{"bad", "typo", "huge"} {
		Equal(t, ResultOf(peer.Ask(t, diam.ReAuth, session)), 5012)
		served(float64(i + 2))
	}
	Contains(t, g.Log.String(), "oops", "did you mean result_code")
	Lacks(t, g.Log.String(), "never")

	answer = peer.Ask(t, 309, "sh", NumberAVP(avp.AuthSessionState, 1))
	Equal(t, fmt.Sprintf("%d [%x] %x", ResultOf(answer), answer.AVPs.Find(avp.ResultCode), answer.AVPs.Find(avp.AuthSessionState)), "5001 [] 00000001")
	Equal(t, ResultOf(peer.Ask(t, diam.ReAuth, "s", FromHex("00000001 40 0000ff"))), 5014)
	answer = peer.Ask(t, diam.AbortSession, "s")
	Equal(t, fmt.Sprint(ResultOf(answer), answer.Header.CommandFlags), fmt.Sprint(3001, diam.ProxiableFlag|diam.ErrorFlag))
	Files{"peers/Abort-Session-Request.lua": Script(`return { after = function() n2svcd.wait(1) end }`)}.Write(t, g.Dir)
	Eventually(t, "the new script serves", func() bool { return ResultOf(peer.Ask(t, diam.AbortSession, "s")) == 2001 })
	Eventually(t, "the limit is reached", func() bool { return ResultOf(peer.Ask(t, diam.AbortSession, "s")) == 3004 })
}
