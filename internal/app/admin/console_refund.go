package admin

import (
	"fmt"
	"net/http"
	"net/url"
	"strconv"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

// refundPage has the form that refunds a payment, or what that form will do.
type refundPage struct {
	frame
	Payment *store.Payment
	Left    string
	Form    form
	// Asked is set once the form is sound, and Made if that very refund has a row already.
	Asked *calls.RefundOrder
	Made  *store.Payment
}

func orderIn(f form) calls.RefundOrder {
	return calls.RefundOrder{
		Amount: f.amount("amount"), Reference: f.text("reference"), Note: f.text("note"), ServiceContext: f.text("service_context"), RatingGroup: f.text("rating_group"),
	}
}

func (s *Server) reviewRefund(w http.ResponseWriter, r *http.Request) {
	p := refundPage{frame: s.frameFor(r), Form: formOf(w, r)}
	status := p.report(s.fillRefund(&p))
	s.render(w, max(status, p.Form.status()), "refund-page", p)
}

func (s *Server) fillRefund(p *refundPage) (err error) {
	if p.Payment, err = s.payment(p.Form.Get("id")); err != nil {
		return err
	}
	if p.Left, err = s.options.Calls.LeftOf(p.Payment); err != nil {
		return err
	}
	order := orderIn(p.Form)
	p.Form.required("amount", "Say how much to give back.")
	if err := checkRefund(p.Payment, order); err != nil {
		p.Form.fail(err)
	}
	earlier, err := s.options.Calls.Store.Search(store.PaymentFilter{RefundOf: p.Payment.ID, Key: order.Key(p.Payment.ID), Limit: 1})
	switch {
	case err != nil || len(p.Form.Errors) > 0:
	case len(earlier) > 0 && earlier[0].State != store.PaymentNotCarriedOut:
		p.Made = &earlier[0]
	case decimal.Compare(order.Amount, p.Left) > 0:
		p.Form.Errors["amount"] = fmt.Sprintf("Only %s %s is left to refund.", p.Left, p.Payment.Currency)
	default:
		p.Asked = &order
	}
	return err
}

func (s *Server) refundFromConsole(w http.ResponseWriter, r *http.Request) {
	f := formOf(w, r)
	asked := RefundRequest{f.Get("id"), orderIn(f)}
	// With no amount it would give back all that is left, which need not be what the person saw.
	if len(f.Errors) > 0 || asked.Amount == "" {
		seeOther(w, "refund", f.Values)
		return
	}
	switch result, err := s.refund(w, r, asked); {
	case err != nil:
		seeOther(w, "refund", f.Values) // which shows why
	case result.Status == calls.RefundDone:
		seeOther(w, "payment", url.Values{"id": {result.ID}})
	case result.Status == calls.RefundUnknown:
		seeOther(w, "payment", url.Values{"id": {asked.Payment}, "tried": {""}})
	default:
		p := refundPage{frame: s.frameFor(r), Form: f}
		p.report(s.fillRefund(&p))
		p.Asked, p.Made = nil, nil
		p.Form.Errors[""] = refundTrouble(result)
		s.render(w, http.StatusConflict, "refund-page", p)
	}
}

// nextReference tells a refund from those that the page has shown. So two people who saw the same page make one refund.
func nextReference(refunds []store.Payment) string {
	count := 0
	for _, refund := range refunds {
		if refund.OrderedBy != "" && refund.State != store.PaymentNotCarriedOut {
			count++
		}
	}
	if count == 0 {
		return ""
	}
	return strconv.Itoa(count + 1)
}
