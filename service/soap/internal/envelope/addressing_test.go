package envelope_test

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// The faults are those of Web Services Addressing 1.0 - SOAP Binding, section 6.4.
func TestAddressingFollowsItsSpecification(t *testing.T) {
	g := GoodService(t, "")
	wsa := func(name, content string) string {
		return `<a:` + name + ` xmlns:a="http://www.w3.org/2005/08/addressing" xmlns:p="urn:p">` + content + `</a:` + name + `>`
	}
	action, id := wsa("Action", "urn:Good"), wsa("MessageID", "urn:1")
	endpoint := func(name, value string) string {
		return wsa(name, `<a:Address>http://www.w3.org/2005/08/addressing/anonymous</a:Address><a:ReferenceParameters><p:Key>`+value+`</p:Key></a:ReferenceParameters>`)
	}
	post := func(version, headers string) Response { return g.Post(Envelope(version, headers, Good)) }
	post(SOAP11, wsa("Action", "urn:Odd")).Want(t, 500, ">wsa:ActionNotSupported</faultcode>", "<wsa:FaultDetail", ">urn:Odd</wsa:Action>", "/addressing/fault<")
	post(SOAP11, wsa("Action", "urn:t:P:OddRequest")).Want(t, 500, "wsa:ActionNotSupported")
	post(SOAP11, wsa("Action", "urn:t:P:GoodRequest")).Want(t, 200, ">urn:t:P:GoodResponse</wsa:Action>")
	post(SOAP12, id).Want(t, 400, ">wsa:MessageAddressingHeaderRequired<", ">wsa:Action</wsa:ProblemHeaderQName>")
	post(SOAP12, action+wsa("ReplyTo", "<a:Address>http://example.net/</a:Address>")).Want(t, 400, ">wsa:InvalidAddressingHeader<", ">wsa:OnlyAnonymousAddressSupported<")
	post(SOAP11, action+wsa("Action", "urn:other")).Want(t, 500, ">wsa:InvalidCardinality</faultcode>")

	both := id + endpoint("ReplyTo", "p:reply") + endpoint("FaultTo", "p:fault")
	Lacks(t, post(SOAP11, action+both).Want(t, 200, `<p:Key xmlns:p="urn:p"`, `IsReferenceParameter="true">p:reply</p:Key>`).Body, "p:fault")
	Lacks(t, post(SOAP11, wsa("Action", "urn:Odd")+both).Want(t, 500, ">p:fault</p:Key>").Body, "p:reply")
	post(SOAP11, `<Security xmlns="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"><Timestamp><Expires>2001-01-01T00:00:00</Expires></Timestamp></Security>`).
		Want(t, 500, "wsse:MessageExpired")
}
