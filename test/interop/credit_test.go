//go:build interop

package interop

import (
	"maps"
	"net"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// everyOrder makes each kind of request that tollbridge.credit has, and counts them.
var everyOrder = Files{"scripts/Every.lua": Unkeyed(Script(`local credit, count = require "tollbridge.credit", 0
	for _, action in ipairs { "debit", "refund", "check", "price" } do
		for _, service in ipairs { {}, { service_identifier = 3 }, { mscc = true }, { rating_group = 7, service_identifier = 3 } } do
			for _, unit in ipairs { "money", "events", "seconds", "octets", "input_octets", "output_octets", "none" } do
				local order = { msisdn = "15555550142", imsi = "001010123456789", reference = "r" }
				for key, value in pairs(service) do order[key] = value end
				if action == "refund" then order.refund_information = "ticket" end
				if unit == "money" then order.amount, order.currency = "1.50", "EUR" elseif unit ~= "none" then order.units, order.unit = 2, unit end
				if unit ~= "none" or action == "check" or action == "price" then
					local result = credit[action](order)
					assert(result.status == "granted", action .. " " .. unit .. " " .. tostring(result.result_code))
					count = count + 1
				end
			end
		end
	end
	return { count = count }`))}

func TestErlangOTPAcceptsEveryCreditRequest(t *testing.T) {
	_, port := startOTP(t)
	Setup{Files: everyOrder, Diameter: Params{"remote_port": port}}.Start(t).Call("Every", "").Want(t, 200, "<count>104<")
}

// refunding has a debit granted in part, so that the module makes its refund.
var refunding = Unkeyed(Script(`return { status = require("tollbridge.credit").debit {
	msisdn = "15555550142", amount = "2.50", currency = "EUR", reference = "part", mscc = args.mscc ~= nil }.status }`))

func TestErlangOTPAcceptsTheRefundOfAPart(t *testing.T) {
	otp, port := startOTP(t)
	g := Setup{Files: Files{"scripts/Part.lua": refunding}, Diameter: Params{"remote_port": port}}.Start(t)
	g.Call("Part", "").Want(t, 200, "<status>refused<")
	g.Call("Part", "<mscc/>").Want(t, 200, "<status>refused<")
	Eventually(t, "four requests have passed", func() bool { return strings.Count(otp.String(), "ccr ") == 4 })
}

func TestTsharkAcceptsEveryCreditRequest(t *testing.T) {
	var sent Output
	listener := Listen(t)
	Accept(t, listener, func(conn net.Conn) {
		NewLink(Tap(conn, &sent)).Converse(func(link *Link, m *codec.Message) {
			if string(m.AVPs.Find(avp.CCCorrelationID)) == "part" {
				link.Send(Answer(m, Result(2001), Grant(100), VendorAVP(10415, 2022, []byte("ticket"))))
			} else {
				link.Send(Answer(m, Result(2001)))
			}
		})
	})
	files := Files{"scripts/Part.lua": refunding}
	maps.Copy(files, everyOrder)
	g := Setup{Files: files, Diameter: Params{"remote_port": Port(listener)}}.Start(t)
	g.Call("Every", "").Want(t, 200)
	g.Call("Part", "<mscc/>").Want(t, 200)
	stream := []byte(sent.String())
	Equal(t, dissect(t, stream, faulty+" || diameter.avp.code.unknown", "frame.number", "_ws.expert.message"), "")
	read := dissect(t, stream, "diameter.Event-Timestamp", "diameter.Requested-Action", "diameter.Value-Digits", "diameter.Exponent", "diameter.Currency-Code")
	Equal(t, strings.Count(read, "\n"), 106)
	Contains(t, read, "0\t150\t-2\t978\n", "1\t100\t-2\t978\n")
}
