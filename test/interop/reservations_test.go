//go:build interop

package interop

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// With the corpus this goes through the standard's own WSDL, and otherwise through our stand-in.
func TestZeepReservesThroughParlayXAtErlangOTP(t *testing.T) {
	folder := ParlayWSDL()
	if os.Getenv("TOLLBRIDGE_CORPUS") != "" {
		folder = Corpus(t, "wsdl/parlayx-payment-2.1")
	}
	otp, port := startOTP(t)
	g := binary.Start(t, []string{"SOAP_PORT=0", "ADMIN_PORT=0", "OCS_PORT=" + port, "WSDL_DIR=" + folder, "STATE_DIRECTORY=" + t.TempDir()},
		"--config", filepath.Join(Root(), "examples/parlayx/n2svcd.xml"))
	g.AwaitReady(t)
	Equal(t, zeep(t, "reserve.py", g.URL+"ReserveAmountCharging?wsdl"), "SVC0002: Invalid input value for message part reservationIdentifier\n")
	otp.Await(t, "step 3/4")
	Equal(t, strings.Join(regexp.MustCompile(`step .*`).FindAllString(otp.String(), -1), "; "), "step 1/0 used [] asks [500]; "+
		"step 2/1 used [0] asks [750]; step 2/2 used [125] asks [625]; step 2/3 used [600] asks [25]; step 3/4 used [0] asks []")
}

func TestErlangOTPAcceptsEveryReservationRequest(t *testing.T) {
	_, port := startOTP(t)
	Setup{Diameter: Params{"remote_port": port}, Files: Files{"scripts/Every.lua": Unkeyed(Script(`local credit, count = require "tollbridge.credit", 0
		for _, service in ipairs { {}, { service_identifier = 3 }, { mscc = true }, { rating_group = 7, service_identifier = 3 } } do
			for _, unit in ipairs { "money", "events", "seconds", "octets", "input_octets", "output_octets" } do
				local size, order = unit == "money" and "amount" or "units", { msisdn = "15555550142", imsi = "001010123456789", reference = "r" }
				for key, value in pairs(service) do order[key] = value end
				if unit == "money" then order.currency = "EUR" else order.unit = unit end
				order[size] = 5
				local id = assert(credit.reserve(order).reservation)
				for _, step in ipairs { { "extend", 2 }, { "charge", 3 }, { "charge", 4 }, { "release" } } do
					local result = credit[step[1]] { reservation = id, [size] = step[2] }
					assert(result.result_code == 2001, step[1] .. " " .. unit .. " " .. tostring(result.result_code))
					count = count + 1
				end
			end
		end
		return { count = count }`))}}.Start(t).Call("Every", "").Want(t, 200, "<count>96<")
}

func TestReauthAndAbortArriveThroughFreeDiameter(t *testing.T) {
	accounts, err := ocs.NewAccounts(map[string]string{subscriber: "10"})
	Must(t, err)
	var log Output
	port, _ := SimulateWith(t, ocs.Options{Accounts: accounts, Logger: log.Logger(), ReauthAfter: 500 * time.Millisecond, AbortAfter: 2 * time.Second})
	relay := startRelay(t, "relay.example.org", NewAuthority(t), [2]string{"ocs.example.net", port})
	g := Setup{Files: Example(t), Diameter: Params{"remote_port": relay.plainPort, "origin_host": "tcp.example.com", "destination_realm": "example.net"}}.Start(t)
	id := g.Call("ReserveAmount", Payment(subscriber, "8", "r")).Want(t, 200).Text("reservation")
	log.Await(t, "request_type=3")
	log.Await(t, "command=274 result=2001")
	Contains(t, log.String(), "command=258 result=2002", "request_type=2 held=8")
	sessions, _ := accounts.Held()
	Equal(t, sessions, 0)
	g.Call("ChargeReservation", "<reservation>"+id+"</reservation><amount>1</amount><reference>c</reference>").Want(t, 500, "ReservationClosed")
}
