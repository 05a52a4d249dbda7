package test

import (
	"fmt"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const outcomeBoxes = `name="id" value="([^"]+)"`

// desk is a gateway whose OCS leaves every payment in doubt, with a settler and a viewer.
type desk struct {
	*Gateway
	t    *testing.T
	peer *SessionPeer
}

func newDesk(t *testing.T, references ...string) desk {
	peer := NewSessionPeer(t)
	setup := Setup{Files: Example(t), Diameter: Params{"remote_port": peer.Port}, Logic: Params{"trace_level": "1"}, Handler: `json="yes"`}
	setup.Files["n2svcd.xml"] = withOperators(setup, annaAndVic+`<operator name="bob" password="b" role="settler"/>`)
	d := desk{setup.Start(t), t, peer}
	for _, reference := range references {
		peer.Will(Result(5012))
		d.charge(reference).Want(t, 500)
	}
	return d
}

func (d desk) charge(reference string) Response {
	return d.Call("ChargeAmount", Payment(Subscriber, "2.00", reference))
}

func (d desk) page(address string) Response { return d.Get(d.AdminURL+address, Basic("anna:a")...) }

func (d desk) idOf(reference string) string {
	return capturedIn(d.page("outcomes?q="+reference), `href="outcome\?id=([^"]+)"`)[0]
}

func (d desk) post(who, path string, form url.Values) Response {
	return d.Do(http.MethodPost, d.AdminURL+path, strings.NewReader(form.Encode()), append(Basic(who), "Content-Type", "application/x-www-form-urlencoded")...)
}

// confirm sends the form that a page asks a person to confirm.
func (d desk) confirm(who string, review Response, more ...string) Response {
	d.t.Helper()
	_, own, _ := strings.Cut(review.Want(d.t, 200).Body, `id="review"`)
	own, _, _ = strings.Cut(own, "</form>")
	form := url.Values{}
	for _, input := range regexp.MustCompile(`type="hidden" name="(\w+)" value="([^"]*)"`).FindAllStringSubmatch(own, -1) {
		form.Add(input[1], html.UnescapeString(input[2]))
	}
	for _, name := range more {
		form.Set(name, "on")
	}
	return d.post(who, capturedIn(Response{Body: own}, `action="([^"]+)"`)[0], form)
}

func TestConsoleSettlesSeveralOnlyAfterItHasShownTheirSum(t *testing.T) {
	var references []string
	for i := range 53 {
		references = append(references, fmt.Sprint("r", i))
	}
	d := newDesk(t, references...)
	first := d.page("outcomes").Want(t, 200, "53 open")
	ids := capturedIn(first, outcomeBoxes)
	Equal(t, len(ids), 50)
	Equal(t, len(capturedIn(d.page(capturedIn(first, nextPageLink)[0]), outcomeBoxes)), 3)
	review := func(verdict, note string, ids ...string) Response {
		return d.page("settle-several?" + url.Values{"id": ids, "carried_out": {verdict}, "note": {note}}.Encode())
	}
	for _, page := range []string{"outcomes", "outcome?id=" + ids[0]} {
		Lacks(t, d.Get(d.AdminURL+page, Basic("vic:v")...).Want(t, 200, "You are a viewer").Body, "<button>Review")
	}
	review("true", "ledger").Want(t, 400, "Choose from 1")
	review("", "ledger", ids...).Want(t, 400, "Say whether")
	review("true", " ", ids...).Want(t, 400, "where you checked")
	d.confirm("bob:b", review("false", "ledger", ids[0])).Want(t, 200, "1 settled as not carried out")
	all := review("true", "ledger", append(ids, "nothing")...).Want(t, 200, "Settle 49 as carried out?", "debit 98.00 EUR", "2 left out", "It was settled otherwise")
	d.page("outcomes").Want(t, 200, "52 open")
	d.confirm("vic:v", all).Want(t, 403)
	for range 2 {
		d.confirm("anna:a", all).Want(t, 200, "49 settled as carried out", "3 open")
	}
}

func TestASecondSettlerWhoDisagreesHoldsTheKey(t *testing.T) {
	d := newDesk(t, "a")
	id := d.idOf("a")
	no, yes := d.page("settle?carried_out=false&id="+id), d.page("settle?carried_out=true&id="+id)
	d.confirm("anna:a", no).Want(t, 200, "anna settled it as <b>not carried out")
	d.confirm("bob:b", yes).Want(t, 200, "Two settlements disagree", "Retries are held back", "bob settled it as <b>carried out")
	d.charge("a").Want(t, 500, "unknown")
	// Neither a page from before the conflict, nor a settlement of several, nor the API ends it in passing.
	d.confirm("anna:a", no).Want(t, 200, "Two settlements disagree")
	Equal(t, len(capturedIn(d.page("outcomes"), outcomeBoxes)), 0)
	d.page("settle-several?carried_out=false&note=x&id="+id).Want(t, 200, "A conflict is settled alone")
	d.Settle(id, `{"carried_out": false}`, Basic("anna:a")...).Want(t, 409, "--resolve")
	d.confirm("anna:a", d.page("settle?carried_out=true&resolve&id="+id)).Want(t, 200, ">settled<")
	d.charge("a").Want(t, 200)
	Equal(t, strings.Count(d.peer.Requests.String(), ";"), 1)
}

func TestTheFormSaysWhatAnAmountWillDo(t *testing.T) {
	d := newDesk(t, "a", "b")
	review := func(reference, granted string) Response {
		return d.page("settle?" + url.Values{"id": {d.idOf(reference)}, "carried_out": {"true"}, "granted": {granted}, "note": {"my note"}}.Encode())
	}
	review("a", "half").Want(t, 400, `value="half"`, `value="my note"`, "Write an amount such as")
	part := review("a", "0,50").Want(t, 200, "the caller's retry refunds these 0.50 EUR")
	d.confirm("anna:a", part).Want(t, 200, "carried out for 0.50")
	slip := review("b", "200").Want(t, 200, "Only 2.00 EUR was asked for")
	d.confirm("anna:a", slip).Want(t, 200, "Only 2.00 EUR was asked for", "1 open")
	d.Settle(d.idOf("b"), `{"carried_out": true, "granted": 200, "note": "x"}`, Basic("anna:a")...).Want(t, 400, "--more-than-asked")
	d.confirm("anna:a", slip, "more_than_asked").Want(t, 200, "carried out for 200.00")
}

func TestAPageShowsALateAnswerAfterTheSettlementThatItOverruled(t *testing.T) {
	ocs := newSlowOCS(t)
	g := ocs.impatient(t).Start(t)
	held := ocs.timeOut(t, g.Client, "ChargeAmount", "a")
	id := g.AwaitOutcome(t, "a", "unknown")
	g.Settle(id, `{"carried_out": false}`).Want(t, 200)
	held.answer(Success())
	g.AwaitOutcome(t, "a", "answered")
	page := g.Get(g.AdminURL+"outcome?id="+id).Want(t, 200, "The server has answered, but the caller has no reply")
	Equal(t, fmt.Sprint(capturedIn(page, `(settled it as|answered 2001:) <b>`)), "[settled it as answered 2001:]")
	Contains(t, PaymentsOf(t, g.Client)[0].Note, "settled it as not carried out; then the server's answer said carried out")
}

func TestAPageSaysThatItDoesNotKnowWhileTheStoreIsDown(t *testing.T) {
	database, peer := StartPostgres(t), NewSessionPeer(t)
	g := Setup{Files: Example(t), Diameter: Params{"remote_port": peer.Port}, Applications: StoreApp(database.URL)}.Start(t)
	peer.Will(Result(5012))
	g.Call("ChargeAmount", Payment(Subscriber, "2", "a")).Want(t, 500)
	id := g.AwaitOutcome(t, "a", "unknown")
	database.Crash(t)
	form := strings.NewReader("carried_out=true&id=" + id)
	g.Do(http.MethodPost, g.AdminURL+"settle", form, "Content-Type", "application/x-www-form-urlencoded").Want(t, 503, "the state of this outcome is not known")
	Lacks(t, g.Get(g.AdminURL+"outcomes").Want(t, 503, "it is not known which outcomes are open", "is unavailable").Body, "No open outcome")
	g.Settle(id, `{"carried_out": true}`).Want(t, 503, "it is not known whether this was settled")
}

func TestSupportFindsSumsAndDownloadsJustTheRowsShown(t *testing.T) {
	d := newDesk(t)
	d.charge("a").Want(t, 200)
	d.Call("ChargeAmount", Payment("2", "5", "another's")).Want(t, 200)
	link := capturedIn(d.page("payments?q=a"), paymentLinks)[0]
	id := strings.TrimPrefix(link, "payment?id=")
	d.page("refund?amount=2,01&note=x&id="+id).Want(t, 400, "Only 2.00 EUR is left")
	review := d.page("refund?amount=0,50&note=broken&id="+id).Want(t, 200, "Give 0.50 EUR back to "+Subscriber)
	for range 2 {
		d.confirm("anna:a", review).Want(t, 200, "refund 0.50 EUR", "<dd>anna</dd>", "broken")
	}
	d.page("payments?q="+id).Want(t, 200, "1 in all")
	var found Response
	for _, text := range []string{"+1 (555) 555-0142", "tel:+15555550142", "001 555 555 0142"} {
		found = d.page("payments?q="+url.QueryEscape(text)).Want(t, 200, "2 in all", "debit: 1 done for <b>2.00 EUR", "refunded 0.50")
	}
	d.page("payments?until=2001-01-01").Want(t, 200, "No payment was found")
	time.Sleep(2 * time.Millisecond)
	d.charge("later").Want(t, 200)
	download := d.page(capturedIn(found, `id="download" href="([^"]+)"`)[0]).Want(t, 200)
	Equal(t, strings.Count(download.Body, "\r\n"), 3)
	d.page("subscriber?number="+Subscriber).Want(t, 200, "not barred", "refunded 0.50")
}

func TestTheTopOfEveryPageSaysWhatIsWrong(t *testing.T) {
	d := newDesk(t)
	Lacks(t, d.page("payments").Body, "badge bad")
	d.peer.Will(Result(3002))
	d.charge("a")
	Files{"scripts/CheckBalance.lua": "broken("}.Write(t, d.Dir)
	Eventually(t, "the edit is refused", func() bool { return strings.Contains(d.page("health").Body, "a Lua file of Logic was refused") })
	top := d.page("payments").Want(t, 200, "OCS gave no answer, or a 3xxx, to 1 of 1 requests")
	for _, topic := range capturedIn(top, `href="help#([^"]+)"`) {
		d.page("help").Want(t, 200, `id="`+topic+`"`)
	}
	Lacks(t, top.Body, ">ready<")
}

func TestTheLadderShowsWhatHappened(t *testing.T) {
	d := newDesk(t)
	failed := d.Call("ChargeAmount", Payment(Subscriber, "none", "a")).Header.Get("X-Request-Id")
	Parallel(4, 120, func(int) { d.Call("GetPayment", "<reference>a</reference>") })
	d.page("?trace="+failed).Want(t, 200, `data-request="`+failed+`"`)
	d.JSON("GetPayment", `{"reference": "a"}`).Want(t, 200)
	Lacks(t, d.page("").Want(t, 200, "status = NotFound").Body, "Envelope")
	Lacks(t, d.page("?operation=GetPayment&result=client_fault").Body, "No request has come yet")
}
