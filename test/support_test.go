package test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestAnOperatorsRefundSharesThePartnersBoundAndPaysOnce(t *testing.T) {
	setup, ledger := limited(t, "")
	setup.Files["n2svcd.xml"] = withOperators(setup, annaAndVic)
	g, shop := setup.Start(t), Basic("shop:p")
	g.Call("ChargeAmount", Payment(Subscriber, "9.00", "game"), shop...).Want(t, 200)
	id := capturedIn(g.Get(g.AdminURL+"api/payments", Basic("vic:v")...), `"id": "(\w+)"`)[0]
	post := func(who, path, body string) Response {
		return g.Do(http.MethodPost, g.AdminURL+"api/"+path, strings.NewReader(body), Basic(who)...)
	}
	refund := func(who, rest string) Response {
		return post(who, "payments/refund", `{"payment": "`+id+`", "note": "did not start"`+rest+`}`)
	}
	refund("vic:v", "").Want(t, 403)
	post("vic:v", "subscribers/bar", `{"subscriber": "`+Subscriber+`", "note": "x"}`).Want(t, 403)
	refund("anna:a", `, "amount": "9.01"`).Want(t, 409, "only 9.00 EUR")
	refund("anna:a", `, "amonut": "1"`).Want(t, 400)
	Parallel(4, 4, func(i int) {
		refund("anna:a", `, "amount": "`+[]string{"3", "3.00"}[i%2]+`"`).Want(t, 200, `"moved": "3.00"`)
	})
	refund("anna:a", `, "amount": "3", "reference": "second"`).Want(t, 200, `"repeat": false`)
	g.Call("RefundAmount", Payment(Subscriber, "9.00", "partner's"), shop...).Want(t, 500, "ExceedsCharge")
	for _, isRepeat := range []string{"false", "true"} {
		refund("anna:a", "").Want(t, 200, `"moved": "3.00"`, `"repeat": `+isRepeat)
	}
	Equal(t, spellLedger(t, ledger), "debit 9, refund 3, refund 3, refund 3")
	rows := g.Get(g.AdminURL+"api/payments?user=shop&refund_of="+id, Basic("vic:v")...).Want(t, 200, `"reason": "did not start"`)
	Equal(t, strings.Count(rows.Body, `"ordered_by": "anna"`), 3)
}

func TestAnOperatorsRefundIsForWhatWasBoughtAndIsListedIfItsAnswerIsLost(t *testing.T) {
	peer := NewPlayback(t)
	g := Setup{Diameter: Params{"remote_port": peer.Port}, Files: Files{
		"scripts/Sell.lua": Selling(`order.service_context, order.rating_group = "games@example.net", 7 credit.debit(order)`, WithKey),
	}}.Start(t)
	peer.Play(t, func() Response { return g.Call("Sell", "<reference>a</reference>") }, Success())
	command := []string{"payments", "refund", PaymentsOf(t, g.Client)[0].ID, "--amount", "1,50", "--note", "broken"}
	_, sent := peer.Play(t, func() Response {
		Contains(t, manage(t, g.Client, 1, command...), "it is not known whether the refund was made")
		return Response{}
	}, Result(5012))
	WantAVPs(t, sent[0], 272, 4, TextAVP(avp.ServiceContextID, "games@example.net"), NumberAVP(avp.RatingGroup, 7), NumberAVP(avp.RequestedAction, 1))
	Contains(t, manage(t, g.Client, 1, command...), "it is not known")
	g.Settle(g.Outcomes(t)[0].ID, `{"carried_out": true}`).Want(t, 200)
	Contains(t, manage(t, g.Client, 0, command...), "1.50 EUR")
}
