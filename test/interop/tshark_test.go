//go:build interop

package interop

import (
	"bytes"
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func tableRows(t *testing.T, name string) (rows [][]string) {
	for line := range strings.Lines(ReadFile(t, filepath.Join(Root(), "codec", name))) {
		rows = append(rows, strings.Fields(line))
	}
	return rows[1:]
}

// everythingScript sends each built-in command, and then each built-in AVP.
func everythingScript(t *testing.T) (script string, requests int) {
	byType := map[string]string{
		"Grouped": `{ { name = "Vendor-Id", value = 10415 } }`, "Address": `"2001:db8::1"`, "Time": "1735689600",
		"UTF8String": `"15555550142"`, "OctetString": `"abc"`, "DiamIdent": `"h.example.net"`, "DiamURI": `"aaa://h.example.net"`, "IPFiltrRule": `"deny in ip from any to any"`,
	}
	// Wireshark looks inside these.
	byName := map[string]string{
		"3GPP-IMSI": `"001010123456789"`, "3GPP-GGSN-Address": `"\192\0\2\1"`, "3GPP-GGSN-MCC-MNC": `"00101"`, "3GPP-SGSN-MCC-MNC": `"00101"`,
		"3GPP-RAT-Type": `"\6"`, "3GPP-User-Location-Info": `"\0\0\241\16\0\1\0\1"`, "3GPP-MS-TimeZone": `"\64\0"`,
	}
	var body strings.Builder
	for _, row := range tableRows(t, "commands.tsv") {
		if row[2] != "0" {
			fmt.Fprintf(&body, "diameter.request(%q, {}, true)\n", row[0])
			requests++
		}
	}
	for _, row := range tableRows(t, "avps.tsv") {
		value := "1"
		for _, special := range []string{byType[row[3]], byName[row[0]]} {
			if special != "" {
				value = special
			}
		}
		fmt.Fprintf(&body, "diameter.request(272, { { name = %q, value = %s } }, true)\n", row[0], value)
		requests++
	}
	return DiameterScript(body.String()), requests
}

const faulty = `_ws.malformed || _ws.expert.severity >= "error" || _ws.expert.group == "Malformed" || _ws.expert.group == "Protocol"`

// dissect returns tshark's fields for each message that matches a filter.
func dissect(t *testing.T, stream []byte, filter string, fields ...string) string {
	var dump strings.Builder
	for len(stream) > 0 {
		header, err := diam.DecodeHeader(stream)
		Must(t, err)
		fmt.Fprintf(&dump, "000000 % x\n", stream[:header.MessageLength])
		stream = stream[header.MessageLength:]
	}
	dir := Files{"dump.txt": dump.String()}.Write(t, t.TempDir())
	Run(t, dir, Need(t, "text2pcap"), "-T", "40000,3868", "dump.txt", "sent.pcap")
	return Run(t, dir, "sh", "-c", fmt.Sprintf("%s -n -r sent.pcap -Y '%s' -T fields -e %s 2>stderr", Need(t, "tshark"), filter, strings.Join(fields, " -e ")))
}

func TestTsharkFindsNothingMalformed(t *testing.T) {
	var sent Output
	listener := Listen(t)
	Accept(t, listener, func(conn net.Conn) {
		NewLink(Tap(conn, &sent)).Converse(func(link *Link, m *codec.Message) {
			if m.Header.CommandCode == diam.AA {
				for _, command := range []uint32{diam.DeviceWatchdog, diam.ReAuth} {
					link.Send(Wire(diam.Header{CommandFlags: diam.RequestFlag, CommandCode: command}, TextAVP(avp.OriginHost, "ocs.example.net")))
				}
			}
			if m.IsRequest() {
				link.Send(Answer(m, Result(2001)))
			}
		})
	})
	script, requests := everythingScript(t)
	setup := otpSetup(t, Params{"remote_port": Port(listener), "auth_application_id": "4,16777217", "ping_interval": "0.5"})
	setup.Files["scripts/Everything.lua"] = script
	// One of the requests has the Requested-Action of a refund.
	setup.SoapConfig += `<users><user name="a" password="p" refunds="unbounded"/></users>`
	g := setup.Start(t)
	g.Call("Everything", "", Basic("a:p")...).Want(t, 200)
	g.Call("ChargeAmount", Payment(subscriber, "1.50", "r1"), Basic("a:p")...).Want(t, 200)
	sent.Await(t, string(FromHex("80000118 00000000"))) // a DWR
	g.Stop()

	stream := []byte(sent.String())
	all := dissect(t, stream, "diameter", "diameter.cmd.code", "diameter.flags.request")
	Contains(t, all, "257\t1", "280\t1", "280\t0", "258\t0", "282\t1", "8388636\t1")
	if count := strings.Count(all, "\n"); count < requests {
		t.Errorf("tshark read %d messages, but more than %d were sent", count, requests)
	}
	Equal(t, dissect(t, stream, faulty, "frame.number", "_ws.expert.message", "diameter.avp.code"), "")

	// That the filter can fire: shorten an Unsigned32 to three bytes.
	broken := bytes.Replace(stream, FromHex("0000010a 4000000c"), FromHex("0000010a 4000000b"), 1)
	Contains(t, dissect(t, broken, faulty, "frame.number"), "1\n")
}
