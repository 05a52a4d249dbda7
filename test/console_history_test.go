package test

import (
	"fmt"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// capturedIn gives what the pattern's group matches in a page.
func capturedIn(page Response, pattern string) (all []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(page.Body, -1) {
		all = append(all, html.UnescapeString(match[1]))
	}
	return all
}

const (
	paymentLinks = `<td><a href="(payment\?id=\w+)"`
	nextPageLink = `rel="next" href="([^"]+)"`
	outcomeBoxes = `name="id" value="([^"]+)"`
)

func TestConsoleFindsAndPagesPayments(t *testing.T) {
	port, _ := Simulate(t, map[string]string{Subscriber: "100"})
	setup := Setup{Files: Example(t), Diameter: Params{"remote_port": port}}
	setup.Files["scripts/Twice.lua"] = Unkeyed(Script(`local credit = require "tollbridge.credit"
		for _, amount in ipairs { "0.11", "0.22" } do credit.debit { msisdn = args.msisdn, amount = amount, currency = "EUR" } end
		return {}`))
	g := setup.Start(t)
	search := func(text string) Response { return g.Get(g.AdminURL+"payments?q="+url.QueryEscape(text)).Want(t, 200) }
	for i := range 52 {
		g.Call("ChargeAmount", Payment(Subscriber, "1.00", fmt.Sprint("order&amp;", i))).Want(t, 200)
	}
	first := search(" +" + Subscriber)
	Equal(t, len(capturedIn(first, paymentLinks)), 50)
	second := g.Get(g.AdminURL + capturedIn(first, nextPageLink)[0])
	Equal(t, len(capturedIn(second, paymentLinks)), 2)
	Equal(t, len(capturedIn(second, nextPageLink)), 0)
	search("+").Want(t, 200, "No payment was found")

	link := capturedIn(search("order&7"), paymentLinks)
	page := g.Get(g.AdminURL+link[0]).Want(t, 200, "debit 1.00 EUR", "gets the stored reply")
	session := capturedIn(page, `Session-Id</dt><dd><a [^>]+>([^<]+)`)[0]
	Equal(t, fmt.Sprint(capturedIn(search(session), paymentLinks)), fmt.Sprint(link))

	g.Call("RefundAmount", Payment(Subscriber, "0.40", "back")+"<chargeReference>order&amp;7</chargeReference>").Want(t, 200)
	g.Get(g.AdminURL+link[0]).Want(t, 200, "Its refunds", "refund 0.40 EUR")
	g.Get(g.AdminURL+capturedIn(search("back"), paymentLinks)[0]).Want(t, 200, "Refund of", link[0])

	for range 2 {
		g.Call("Twice", "<msisdn>"+Subscriber+"</msisdn>").Want(t, 200)
	}
	page = g.Get(g.AdminURL+capturedIn(search(""), paymentLinks)[0]).Want(t, 200, "debit 0.11 EUR", "debit 0.22 EUR")
	Equal(t, len(capturedIn(page, paymentLinks)), 2) // a call without a key has only its own steps

	Eventually(t, "the chart has them", func() bool { return strings.Contains(g.Get(g.AdminURL).Body, "</i> 57 done") })
	g.Get(g.AdminURL+capturedIn(g.Get(g.AdminURL), `href="(payments\?hour=[^"]+)"`)[0]).Want(t, 200, Subscriber)
	g.Get(g.AdminURL+"payments?state=refused").Want(t, 200, "No payment was found")
	g.Get(g.AdminURL+"payments?state=paid").Want(t, 400, "is not one of")
	g.Get(g.AdminURL+"payments?hour=noon").Want(t, 400, "is not an hour")
	g.Get(g.AdminURL+"payment?id=none").Want(t, 404, "no such payment")
}

func TestConsoleSettlesSeveral(t *testing.T) {
	const count = 103
	port := ServePeer(t, func(link *Link, m *codec.Message) { link.Send(Answer(m, Result(5012))) })
	setup := Setup{Files: Example(t), Diameter: Params{"remote_port": port}}
	setup.Files["n2svcd.xml"] = withOperators(setup, annaAndVic)
	g, anna, vic := setup.Start(t), Basic("anna:a"), Basic("vic:v")
	Parallel(8, count, func(i int) { g.Call("ChargeAmount", Payment(Subscriber, "2.50", fmt.Sprint("r", i))).Want(t, 500) })
	settle := func(who []string, verdict, note string, ids ...string) Response {
		form := url.Values{"id": ids, "carried_out": {verdict}, "note": {note}}.Encode()
		return g.Do(http.MethodPost, g.AdminURL+"settle", strings.NewReader(form), append(who, "Content-Type", "application/x-www-form-urlencoded")...)
	}
	Eventually(t, "all are listed", func() bool { return strings.Contains(g.Get(g.AdminURL, anna...).Body, "103 open") })
	first := g.Get(g.AdminURL+"outcomes", anna...)
	ids := capturedIn(first, outcomeBoxes)
	Equal(t, len(ids), 100)
	Equal(t, len(capturedIn(g.Get(g.AdminURL+capturedIn(first, nextPageLink)[0], anna...), outcomeBoxes)), 3)
	Equal(t, len(capturedIn(g.Get(g.AdminURL+"outcomes?q=r102", anna...).Want(t, 200), outcomeBoxes)), 1)

	for _, page := range []string{"outcomes", "?outcome=" + ids[0]} {
		Lacks(t, g.Get(g.AdminURL+page, vic...).Want(t, 200, "You are a viewer").Body, "<button>Settle")
	}
	settle(vic, "true", "ledger", ids...).Want(t, 403)
	g.Settle(ids[0], `{"carried_out": true}`, vic...).Want(t, 403)
	settle(anna, "true", "ledger").Want(t, 400, "no outcome was chosen")
	settle(anna, "", "ledger", ids...).Want(t, 400, "true or false")
	settle(anna, "true", " ", ids...).Want(t, 400, "where you checked")

	settle(anna, "false", "ledger", ids[0]).Want(t, 200, "1 of 1 settled", "not carried out")
	settle(anna, "true", "ledger", append(ids, "nothing")...).Want(t, 200, "99 of 101 settled", "no such outcome")
	g.Get(g.AdminURL+"?outcome="+ids[1], vic...).Want(t, 200, "3 open", "as carried out by anna: ledger")
}
