package test

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// slowOCS holds each request until the test answers it.
type slowOCS struct {
	port string
	held chan heldRequest
}

type heldRequest struct {
	*codec.Message
	link *Link
}

func (r heldRequest) answer(avps ...[]byte) { r.link.Send(Answer(r.Message, avps...)) }

func newSlowOCS(t *testing.T) *slowOCS {
	o := &slowOCS{held: make(chan heldRequest, 100)}
	o.port = ServePeer(t, func(link *Link, m *codec.Message) { o.held <- heldRequest{m, link} })
	return o
}

func (o *slowOCS) next(t *testing.T) (r heldRequest) {
	t.Helper()
	select {
	case r = <-o.held:
	case <-time.After(Patience):
		t.Fatal("no request came")
	}
	return r
}

// impatient is the starter on SQLite, with a short timeout.
func (o *slowOCS) impatient(t *testing.T) Setup {
	return Setup{Files: Example(t), Diameter: Params{"remote_port": o.port, "server_timeout": "0.5"}, Applications: StoreApp("sqlite:db")}
}

// timeOut makes a call whose request gets no answer in time.
func (o *slowOCS) timeOut(t *testing.T, g Client, operation, reference string) heldRequest {
	t.Helper()
	g.Call(operation, Payment(Subscriber, "2.50", reference)).Want(t, 500, UnknownOutcome)
	return o.next(t)
}

// answering makes a call whose one request gets this answer.
func (o *slowOCS) answering(t *testing.T, g Client, reference string, avps ...[]byte) (Response, heldRequest) {
	t.Helper()
	response := make(chan Response)
	go func() { response <- g.Call("ChargeAmount", Payment(Subscriber, "2.50", reference)) }()
	request := o.next(t)
	request.answer(avps...)
	return <-response, request
}

func TestLateAnswerGivesTheRetryItsTrueResult(t *testing.T) {
	ocs := newSlowOCS(t)
	g := ocs.impatient(t).Start(t)
	retry := func(reference string) Response { return g.Call("ChargeAmount", Payment(Subscriber, "2.50", reference)) }
	late := func(reference string, avps ...[]byte) (id, session string) {
		request := ocs.timeOut(t, g.Client, "ChargeAmount", reference)
		retry(reference).Want(t, 500, UnknownOutcome)
		request.answer(avps...)
		return g.AwaitOutcome(t, reference, "answered"), string(request.AVPs.Find(avp.SessionID))
	}

	id, session := late("paid", Success(Grant(250), TGPP(2021, MoneyAVPs(750, -2, 978))))
	Contains(t, g.Log.String(), "diameter answer came late", "session_id="+session+" result=2001")
	g.Get(g.AdminURL+"api/outcomes/"+id).Want(t, 200, `"amount": "2.50"`, `"currency": "EUR"`, `"msisdn": "`+Subscriber, "Origin-Host (264)", `"result_code": 2001`)
	g.Settle(id, `{"carried_out": false}`).Want(t, 409, "stored answer")
	Parallel(5, 5, func(int) { retry("paid").Want(t, 200, "<amount>2.50</amount><balance>7.50</balance>", session) })
	Equal(t, strings.Count(g.Records.String(), "\n"), 1)

	late("poor", Result(4012))
	retry("poor").Want(t, 500, "InsufficientFunds")

	late("busy", Result(3004))
	response, _ := ocs.answering(t, g.Client, "busy", Success())
	response.Want(t, 200)

	late("part", Success(Grant(100)))
	response, refund := ocs.answering(t, g.Client, "part", Success())
	response.Want(t, 500, "InsufficientFunds")
	WantAVPs(t, refund.Message, diam.CreditControl, 4, NumberAVP(avp.RequestedAction, 1), MoneyAVPs(100, -2, 978))

	Equal(t, len(ocs.held)+len(g.Outcomes(t)), 0)
}

func TestSettlingFromTheCommandLine(t *testing.T) {
	ocs := newSlowOCS(t)
	setup := ocs.impatient(t)
	setup.Manage = Params{"admin_password": "pw"}
	g := setup.Start(t)
	run := func(status int, args ...string) string {
		return Tollbridge(t, "", status, append([]string{"outcomes", "--admin", g.AdminURL}, args...)...)
	}
	Contains(t, run(1, "list"), "TOLLBRIDGE_ADMIN_PASSWORD")
	t.Setenv("TOLLBRIDGE_ADMIN_PASSWORD", "pw")
	Equal(t, run(0, "list", "--json"), "[]\n")
	for _, reference := range []string{"yes", "no", "part\u009b"} {
		ocs.timeOut(t, g.Client, "ChargeAmount", reference)
	}
	table := run(0, "list")
	Contains(t, table, `"part\u009b"`)
	ids := regexp.MustCompile(`(?m)^[0-9a-f]{64}\S+`).FindAllString(table, -1)
	Contains(t, run(0, "show", ids[0]), "debit 2.50 EUR", Subscriber, "diameter: timeout", "Credit-Control-Request")

	Contains(t, run(2, "settle", ids[0]), "--carried-out or --not-carried-out")
	Contains(t, run(1, "settle", ids[2], "--carried-out", "--granted", "2.51"), "more than the 2.50 EUR")
	Contains(t, run(1, "settle", "nothing", ids[0], "--carried-out", "--note", "ticket 7"), "no such outcome", "settled as carried out")
	Contains(t, run(1, "settle", ids[0], "--not-carried-out"), "two settlements disagree", "--resolve")
	Contains(t, run(0, "list"), "conflict")
	run(0, "settle", ids[0], "--carried-out", "--resolve")
	run(0, "settle", ids[1], "--not-carried-out")
	run(0, "settle", ids[2], "--carried-out", "--granted", "1")
	Contains(t, g.Log.String(), `msg="outcome settled" id=`+ids[0], `note="ticket 7"`)
	Contains(t, run(0, "list"), "No outcome is open")

	find := func(key string) string { return run(0, "find", "--operation", "ChargeAmount", "--key", key) }
	Contains(t, find("yes")+find("no"), "resumable", "free")
	g.Call("ChargeAmount", Payment(Subscriber, "2.50", "yes")).Want(t, 200, "<amount>2.50<")
	Contains(t, find("yes"), "done", "<amount>2.50<")
	response, _ := ocs.answering(t, g.Client, "no", Success())
	response.Want(t, 200)
	response, _ = ocs.answering(t, g.Client, "part\u009b", Result(5031))
	response.Want(t, 500, "Only 1.00 of 2.50")
	Contains(t, run(1, "find", "--operation", "ChargeAmount", "--key", "unused"), "no record of this key")
}

func keyedScript(body string) string {
	return strings.TrimSuffix(Script(body), ")") + `, { replay_key = "reference" })`
}

func TestCallThatCannotResumeSendsNothingAndSaysWhatIsKnown(t *testing.T) {
	const debit = `require("charging").pay("DIRECT_DEBITING", args)`
	ocs := newSlowOCS(t)
	setup := ocs.impatient(t)
	setup.Files["scripts/Random.lua"] = keyedScript(`args.reference = request.id return ` + debit)
	setup.Files["scripts/Caught.lua"] = keyedScript(`pcall(function() ` + debit + ` end) return { state = "pending" }`)
	setup.Files["scripts/Edited.lua"] = keyedScript(`return ` + debit)
	g := setup.Start(t)
	retry := func(operation string) Response { return g.Call(operation, Payment(Subscriber, "2.50", operation)) }
	edit := func(body string) {
		before := g.Metric("tollbridge_lua_reloads_total")
		Files{"scripts/Edited.lua": keyedScript(body)}.Write(t, g.Dir)
		Eventually(t, "the edit is loaded", func() bool { return g.Metric("tollbridge_lua_reloads_total") > before })
	}
	for _, operation := range []string{"Random", "Edited"} {
		ocs.timeOut(t, g.Client, operation, operation).answer(Success())
		g.AwaitOutcome(t, operation, "answered")
	}
	const stuck, known = "has no response to give, and this attempt was not run", "Your payment of 2.50 EUR was taken."
	for _, operation := range []string{"Random", "Random"} {
		retry(operation).Want(t, 500, stuck, known)
	}
	for _, body := range []string{`return { made = "up" }`, `require("tollbridge.store").set("k", 1) return ` + debit, `error("x")`} {
		edit(body)
		retry("Edited").Want(t, 500, stuck, known)
	}
	Equal(t, g.Records.String(), "")
	Equal(t, len(g.Outcomes(t)), 2)
	edit(`return ` + debit)
	retry("Edited").Want(t, 200, "<amount>2.50<")

	retry("Caught").Want(t, 200, "pending")
	ocs.next(t)
	g.Settle(g.AwaitOutcome(t, "Caught", "unknown"), `{"carried_out": false}`).Want(t, 200)
	retry("Caught").Want(t, 200, "pending")
	Equal(t, len(ocs.held), 0)
}

func TestManagementPortGuardsItsWrites(t *testing.T) {
	ocs := newSlowOCS(t)
	g := ocs.impatient(t).Start(t)
	ocs.timeOut(t, g.Client, "ChargeAmount", "&lt;b&gt;")
	id := g.AwaitOutcome(t, "<b>", "unknown")
	seen := capturedIn(g.Get(g.AdminURL+"settle?carried_out=true&id="+id), `name="seen" value="([^"]+)"`)[0]
	fields := url.Values{"id": {id}, "seen": {seen}, "carried_out": {"true"}, "note": {"in the ledger"}}
	form := func(headers ...string) Response {
		return g.Do(http.MethodPost, g.AdminURL+"settle", strings.NewReader(fields.Encode()),
			append(headers, "Content-Type", "application/x-www-form-urlencoded")...)
	}
	for _, foreign := range [][]string{{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}, {"Origin", "http://example.net"}} {
		g.Settle(id, `{"carried_out": false}`, foreign...).Want(t, 403)
		form(foreign...).Want(t, 403)
	}
	for _, body := range []string{``, `{}`, `{"carried_out": "no"}`, `{"carried_out": true, "grant": 1}`, `{"carried_out": false, "granted": 1}`, `{"carried_out": true, "granted": 0}`} {
		g.Settle(id, body).Want(t, 400, `"error"`)
	}
	g.Get(g.AdminURL+"api/outcomes?after=x").Want(t, 400)
	g.Get(g.AdminURL+"api/status").Want(t, 200, `"ready": true`, `"open_outcomes": 1`, `"state": "OKAY"`, `"operation": "ChargeAmount"`)
	Eventually(t, "the gauge shows it", func() bool { return g.Metric("tollbridge_outcomes_open") == 1 })
	Lacks(t, g.Get(g.AdminURL+"outcome?id="+id).Want(t, 200, "1 open", "debit 2.50 EUR", "&lt;b&gt;", "<form").Body, "<b>")
	form().Want(t, 200, "settled it as <b>carried out", "in the ledger")
	Equal(t, len(g.Outcomes(t)), 0)
}

func TestKilledStarterListsWhatWasInFlight(t *testing.T) {
	RealTime(t)
	ocs, dir := newSlowOCS(t), Starter(t, nil)
	env := []string{"SOAP_PORT=0", "ADMIN_PORT=0", "OCS_PORT=" + ocs.port}
	config := filepath.Join(dir, "n2svcd.xml")
	// Only so that the test need not wait ten seconds for the calls' deadline.
	Files{"n2svcd.xml": strings.Replace(ReadFile(t, config), `<parameter name="lua_lib_path"`, `<parameter name="script_timeout" value="2"/><parameter name="lua_lib_path"`, 1)}.Write(t, dir)
	killed := Program.Start(t, env, "--config", config)
	killed.AwaitReady(t)
	receipt, _ := ocs.answering(t, killed.Client, "paid", Success())
	sessions := map[string]string{}
	for i := range 5 {
		go killed.Call("ChargeAmount", Payment(Subscriber, "2.50", fmt.Sprint(i)))
		sessions[fmt.Sprint(i)] = string(ocs.next(t).AVPs.Find(avp.SessionID))
	}
	killed.Kill()

	g := Program.Start(t, env, "--config", config)
	g.AwaitReady(t)
	Equal(t, g.Call("ChargeAmount", Payment(Subscriber, "2.50", "paid")).Want(t, 200).Body, receipt.Body)
	for reference, session := range sessions {
		id := g.AwaitOutcome(t, reference, "unknown")
		g.Call("ChargeAmount", Payment(Subscriber, "2.50", reference)).Want(t, 500, UnknownOutcome)
		g.Settle(id, `{"carried_out": true}`).Want(t, 200, session)
		g.Call("ChargeAmount", Payment(Subscriber, "2.50", reference)).Want(t, 200, session)
	}
	Equal(t, len(ocs.held), 0)
	Lacks(t, g.String(), "kept in memory")
}

func TestDemoLetsANewcomerSettleAnOutcomeAndLeavesNoFile(t *testing.T) {
	RealTime(t)
	t.Parallel()
	dir := t.TempDir()
	demo := Program.StartIn(t, dir, nil, "demo", "--port", "0", "--admin-port", "0")
	silent, settle := demo.Find(t, `unknown outcome, charge (\d+)`), demo.Find(t, `(?m)^  (.* outcomes settle .*)\n`)
	demo.Call("ChargeAmount", Payment(silent, "1.50", "r")).Want(t, 500, UnknownOutcome)
	id := strings.Fields(Run(t, "", "sh", "-c", demo.Find(t, `(?m)^  (.* outcomes list .*)\n`)+" | tail -1"))[0]
	Run(t, "", "sh", "-c", strings.Replace(settle, " ID ", " "+id+" ", 1))
	demo.Call("ChargeAmount", Payment(silent, "1.50", "r")).Want(t, 200, "<amount>1.50<")
	left, err := os.ReadDir(dir)
	Equal(t, fmt.Sprint(left, err), "[] <nil>")
}
