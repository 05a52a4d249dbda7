//go:build interop

package interop

import (
	"io"
	"net"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// sessionForms makes a final charge, a request for the server's quota, and a release for a bad answer, with and without MSCC.
// It leaves one reservation open, which the gateway has to renew.
var sessionForms = Unkeyed(Script(`local credit = require "tollbridge.credit"
	local function granted(result) assert(result.status == "granted", result.result_code) return result end
	for _, service in ipairs { {}, { service_identifier = 3 }, { mscc = true }, { rating_group = 7, service_identifier = 3 } } do
		local function reserve(order)
			order.msisdn, order.currency, order.avps = "15555550142", "EUR", { { name = "3GPP-Charging-Id", value = 12345 } }
			for key, value in pairs(service) do order[key] = value end
			return credit.reserve(order)
		end
		granted(credit.charge { reservation = granted(reserve { amount = 5 }).reservation, amount = 2, final = true })
		local id = granted(reserve { quota = "server" }).reservation
		granted(credit.charge { reservation = id, units = 10 })
		granted(credit.charge { reservation = id, units = 60, final = "if_all" })
		assert(reserve { amount = 5, reference = "other" }.status == "refused")
	end
	return { session = granted(credit.reserve { msisdn = "15555550142", units = 5, rating_group = 7, reference = "brief" }).session_id }`))

// tapTo passes a connection on to a server, and keeps what each side sends. The channel gets the gateway's end.
func tapTo(t *testing.T, port string, sent, answered *Output) (string, <-chan net.Conn) {
	listener, gateway := Listen(t), make(chan net.Conn, 1)
	Accept(t, listener, func(conn net.Conn) {
		server, err := net.Dial("tcp", "127.0.0.1:"+port)
		if err != nil {
			_ = conn.Close()
			return
		}
		defer server.Close()
		select {
		case gateway <- conn:
		default:
		}
		go func() {
			for link := NewLink(Tap(server, answered)); ; {
				m := link.Next()
				if m == nil {
					return
				}
				_, _ = conn.Write(Wire(m.Header, m.AVPs)) // whole, so that the test can write between two
			}
		}()
		_, _ = io.Copy(server, Tap(conn, sent))
	})
	return Port(listener), gateway
}

func TestErlangOTPAndTsharkAcceptEveryFormOfASession(t *testing.T) {
	var sent, answered Output
	_, otpPort := startOTP(t)
	port, gateway := tapTo(t, otpPort, &sent, &answered)
	g := Setup{Files: Files{"scripts/Forms.lua": sessionForms}, Diameter: Params{"remote_port": port, "origin_state_id": "none", "ping_interval": "0.5"}}.Start(t)
	session := g.Call("Forms", "").Want(t, 200).Text("session")
	reason := func(value uint32) string { return string(VendorAVP(10415, 872, Uint32(value))) }
	sent.Await(t, reason(4))
	conn := <-gateway
	ask := func(command uint32) {
		NewLink(conn).Send(Wire(diam.Header{CommandFlags: diam.RequestFlag, CommandCode: command, ApplicationID: 4}, TextAVP(avp.SessionID, session)))
	}
	Eventually(t, "a Re-Auth-Request has its own update", func() bool {
		ask(diam.ReAuth) // one that meets a renewal gets none
		return strings.Contains(sent.String(), reason(7))
	})
	ask(diam.AbortSession)
	sent.Await(t, string(NumberAVP(avp.TerminationCause, 4)))
	sent.Await(t, string(FromHex("80000118 00000000"))) // a DWR
	g.Stop()

	results := dissect(t, []byte(answered.String()), "diameter.flags.request == 0", "diameter.Result-Code")
	Equal(t, strings.ReplaceAll(results, "2001\n", ""), "")
	stream := []byte(sent.String())
	Equal(t, dissect(t, stream, faulty+" || diameter.avp.code.unknown || diameter.Origin-State-Id", "frame.number", "_ws.expert.message"), "")
	Contains(t, dissect(t, stream, "diameter.CC-Request-Type", "diameter.CC-Request-Type", "diameter.Termination-Cause", "diameter.3GPP-Reporting-Reason"),
		"3\t1\t\n", "3\t1\t2\n", "3\t3\t2\n", "3\t4\t2\n", "2\t\t4\n", "2\t\t7\n")
	Contains(t, dissect(t, stream, "diameter.3GPP-Charging-Id", "diameter.3GPP-Charging-Id"), "00003039")
	t.Logf("%d answers of 2001", strings.Count(results, "2001"))
}
