package test

import (
	"fmt"
	"html"
	"net/url"
	"regexp"
	"strings"
	"testing"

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
	g.Get(g.AdminURL+"payments?state=paid").Want(t, 400, "Choose one of the states")
	g.Get(g.AdminURL+"payments?hour=noon").Want(t, 400, "has no hour")
	g.Get(g.AdminURL+"payment?id=none").Want(t, 404, "no such payment")
}
