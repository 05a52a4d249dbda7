// Package camara holds the CAMARA example to CAMARA's own documents, with a public validator.
package camara

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/pb33f/libopenapi"
	validator "github.com/pb33f/libopenapi-validator"
	"github.com/pb33f/libopenapi-validator/config"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

var binary Binary

func TestMain(m *testing.M) { os.Exit(Main(m, &binary)) }

const (
	payments = "/carrier-billing/v0.5/payments"
	refunds  = "/carrier-billing-refund/v0.3/payments"
	number   = `{"phoneNumber": "+15555550142"}`
)

// partner validates each response that it gets.
type partner struct {
	t          *testing.T
	gateway    *Instance
	user       string
	validators map[string]validator.Validator
}

func load(t *testing.T, name string) validator.Validator {
	// The validator takes a server's variable for a part of the path.
	text := strings.Replace(ReadFile(t, Corpus(t, "openapi/"+name+".yaml")), "{apiRoot}", "http://localhost", 1)
	document, err := libopenapi.NewDocument([]byte(text))
	Must(t, err)
	built, problems := validator.NewValidator(document, config.WithFormatAssertions())
	Equal(t, len(problems), 0)
	return built
}

func (p partner) as(user string) partner {
	p.user = user
	return p
}

func (p partner) flaws(method, uri string, got Response) (flaws string) {
	api, _, _ := strings.Cut(uri[1:], "/")
	response := &http.Response{StatusCode: got.Status, Header: got.Header, Body: io.NopCloser(strings.NewReader(got.Body))}
	_, problems := p.validators[api].ValidateHttpResponse(httptest.NewRequest(method, "http://localhost"+uri, nil), response)
	for _, problem := range problems {
		flaws += fmt.Sprintln(problem.Message, problem.Reason, problem.SchemaValidationErrors)
	}
	return flaws
}

// call gives the id of what was made, if any.
func (p partner) call(method, uri, body string, status int, parts ...string) string {
	p.t.Helper()
	got := p.gateway.REST(method, uri, body, append(Basic(p.user+":p"), "X-Correlator", "c-1")...).Want(p.t, status, parts...)
	Equal(p.t, got.Header.Get("X-Correlator"), "c-1")
	Equal(p.t, p.flaws(method, uri, got), "")
	var made struct{ PaymentID, RefundID string }
	_ = json.Unmarshal([]byte(got.Body), &made) // a list has no id
	return made.PaymentID + made.RefundID
}

func payment(phone, amount, correlator string) string {
	return fmt.Sprintf(`{"amountTransaction": {"phoneNumber": %q, "clientCorrelator": %q, "referenceCode": "r", "paymentAmount": {
		"chargingInformation": {"amount": %s, "currency": "EUR", "description": "A game", "isTaxIncluded": true, "taxAmount": 0.21},
		"chargingMetaData": {"merchantIdentifier": "m1", "fee": 10},
		"paymentDetails": [{"id": "1", "amount": %[3]s, "currency": "EUR", "description": "A level"}]}}}`, phone, correlator, amount)
}

func refund(kind, amount, correlator string) string {
	return fmt.Sprintf(`{"type": %q, "reason": "Broken", "amountTransaction": {"clientCorrelator": %q, "referenceCode": "r",
		"refundAmount": {"chargingInformation": {"amount": %s, "currency": "EUR", "description": "A game"}}}}`, kind, correlator, amount)
}

func start(t *testing.T) partner {
	validators := map[string]validator.Validator{"carrier-billing": load(t, "carrier-billing"), "carrier-billing-refund": load(t, "carrier-billing-refund")}
	port, _ := Simulate(t, map[string]string{"15555550142": "50"})
	g := binary.StartCAMARA(t, port, `<users><user name="shop" password="p"/><user name="reader" password="p" operations="RetrievePayments"/>
		<user name="slow" password="p" rate="0.001" burst="1"/></users>`)
	return partner{t, g, "shop", validators}
}

func TestPaymentsAndTheirErrorsAreValid(t *testing.T) {
	p := start(t)
	const phone = "+15555550142"
	id := p.call("POST", payments, payment(phone, "19.90", "a"), 201, "succeeded")
	p.call("POST", payments, payment(phone, "1", ""), 201)
	p.call("GET", payments+"/"+id, "", 200, `"amount":19.90`)
	p.call("GET", payments+"/none", "", 404, "NOT_FOUND")
	p.call("POST", payments, payment(phone, "1", "a"), 409, "ALREADY_EXISTS")
	p.call("POST", payments, payment(phone, "99", "b"), 403, "PAYMENT_DENIED")
	p.call("POST", payments, payment("+15555550199", "1", "c"), 404, "IDENTIFIER_NOT_FOUND")
	p.call("POST", payments, payment("555", "1", "d"), 400, "/amountTransaction/phoneNumber")
	p.call("POST", payments, strings.Replace(payment(phone, "1", "e"), "phoneNumber", "other", 1), 422, "MISSING_IDENTIFIER")
	p.call("POST", payments, `{"sink": "https://shop.example.net"}`, 400, "INVALID_SINK")
	p.call("POST", payments, `{"a": `, 400, "INVALID_ARGUMENT")
	p.call("POST", payments, strings.Repeat(" ", 1<<20+1), 400, "INVALID_ARGUMENT")

	confirmed := payments + "/" + p.call("POST", payments+"/prepare", payment(phone, "2", "f"), 201, "reserved")
	cancelled := payments + "/" + p.call("POST", payments+"/prepare", payment(phone, "2", "g"), 201)
	p.call("POST", payments+"/prepare", payment(phone, "3", "g"), 409)
	p.call("POST", payments+"/prepare", payment(phone, "99", "h"), 403)
	p.call("POST", confirmed+"/confirm", `{"phoneNumber": "+15555550143"}`, 404)
	p.call("POST", confirmed+"/confirm", number, 202)
	p.call("POST", confirmed+"/cancel", number, 409, "PAYMENT_CONFIRMED")
	p.call("POST", cancelled+"/cancel", number, 202)
	p.call("POST", cancelled+"/confirm", number, 409, "PAYMENT_CANCELLED")
	p.call("POST", cancelled+"/cancel", `{"phoneNumber": 1}`, 400)

	p.call("GET", payments, "", 200, "succeeded", "denied", "cancelled")
	p.call("GET", payments+"?merchantIdentifier=m2", "", 200, "[]")
	p.call("GET", payments+"?perPage=101", "", 400, "OUT_OF_RANGE")
	p.call("GET", payments+"?paymentCreationDate.gte=2030-01-01T00:00:00Z&paymentCreationDate.lte=2020-01-01T00:00:00%2B01:00", "", 400, "INVALID_DATE_RANGE")
}

func TestRefundsAndTheirErrorsAreValid(t *testing.T) {
	p := start(t)
	of := refunds + "/" + p.call("POST", payments, payment("+15555550142", "10", "a"), 201) + "/refunds"
	ofPrepared := refunds + "/" + p.call("POST", payments+"/prepare", payment("+15555550142", "2", "b"), 201) + "/refunds"

	p.call("GET", of+"/"+p.call("POST", of, refund("partial", "3.10", "a"), 201), "", 200, `"amount":3.10`)
	p.call("GET", of+"/remaining-amount", "", 200, `"amount":6.90`)
	p.call("POST", of, refund("partial", "1", "a"), 409)
	p.call("POST", of, refund("partial", "7", "b"), 422, "UNAUTHORIZED_AMOUNT")
	p.call("POST", of, refund("some", "1", "c"), 400)
	p.call("POST", of, refund("total", "1", "d"), 201)
	p.call("GET", of+"/remaining-amount", "", 200, `"amount":0`)
	p.call("GET", of+"?refundStatus=succeeded", "", 200, "partial", "total")
	p.call("GET", of+"?order=up", "", 400)
	p.call("GET", of+"/none", "", 404)
	p.call("POST", ofPrepared, refund("total", "1", "e"), 422, "INVALID_PAYMENT_STATUS")
	p.call("POST", refunds+"/none/refunds", refund("total", "1", "f"), 404)
}

func TestTheGatewaysOwnRefusalsAreValidForEveryOperation(t *testing.T) {
	p := start(t)
	p.as("slow").call("GET", payments, "", 200)
	for _, operation := range []string{
		"POST " + payments, "GET " + payments + "/1", "POST " + payments + "/prepare", "POST " + payments + "/1/confirm", "POST " + payments + "/1/cancel",
		"POST " + refunds + "/1/refunds", "GET " + refunds + "/1/refunds", "GET " + refunds + "/1/refunds/2", "GET " + refunds + "/1/refunds/remaining-amount",
	} {
		method, uri, _ := strings.Cut(operation, " ")
		p.as("stranger").call(method, uri, "", 401, "UNAUTHENTICATED")
		p.as("reader").call(method, uri, "", 403, "PERMISSION_DENIED")
		p.as("slow").call(method, uri, "", 429, "TOO_MANY_REQUESTS")
	}
}

func TestTheValidatorRefusesWhatIsWrong(t *testing.T) {
	p := start(t)
	good := p.gateway.REST("POST", payments, payment("+15555550142", "1.25", "a"), Basic("shop:p")...)
	for from, to := range map[string]string{"1.25": `"1.25"`, "paymentId": "id", `Z"`: `"`} {
		Contains(t, p.flaws("POST", payments, Response{Status: 201, Header: good.Header, Body: strings.ReplaceAll(good.Body, from, to)}), "schema")
	}
}
