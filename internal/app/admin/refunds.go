package admin

import (
	"cmp"
	"errors"
	"net/http"
	"time"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

// RefundRequest is the body of a request to refund.
type RefundRequest struct {
	// Payment is the id of a debit or a charge.
	Payment string `json:"payment"`
	calls.RefundOrder
}

var errNoPayment = errors.New("there is no such payment; it may be older than history_days")

func (s *Server) payment(id string) (*store.Payment, error) {
	if id == "" {
		return nil, badField("payment", "give the id of a payment")
	}
	rows, err := s.options.Calls.Store.Search(store.PaymentFilter{ID: id, Limit: 1})
	if err != nil || len(rows) == 0 {
		return nil, cmp.Or(err, errNoPayment)
	}
	return &rows[0], nil
}

func checkRefund(payment *store.Payment, order calls.RefundOrder) error {
	amount, _ := ReadAmount(order.Amount)
	switch {
	case !payment.IsTaking():
		return badField("payment", "this is a %s, and only a debit or a charge can be refunded", payment.Action)
	case amount != order.Amount || amount != "" && decimal.Compare(amount, "0") <= 0:
		return badField("amount", "the amount must be a decimal above zero, such as 1.50")
	case len(order.Reference) > 100:
		return badField("reference", "the reference has more than 100 bytes")
	case order.RatingGroup != "" && !decimal.IsDigits(order.RatingGroup):
		return badField("rating_group", "the rating group must be a number")
	case payment.Service == "" && order.ServiceContext == "":
		return badField("service_context", "the history does not say what this payment was for, as with one of an earlier release, of several services or in a vendor's form; "+
			"give its service_context (--service-context), and its rating_group if it had one")
	}
	return checkNote(order.Note)
}

// refundPatience is room for a repeat that waits for the first try, and then runs.
const refundPatience = time.Minute

func (s *Server) refund(w http.ResponseWriter, r *http.Request, asked RefundRequest) (calls.RefundResult, error) {
	payment, err := s.payment(asked.Payment)
	if err == nil {
		err = checkRefund(payment, asked.RefundOrder)
	}
	if err != nil {
		return calls.RefundResult{}, err
	}
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(refundPatience)) // a writer that cannot has no deadline
	asked.By = operatorOf(r)
	result, err := s.options.Refund(r.Context(), payment, asked.RefundOrder)
	if err != nil {
		result = resultOfFailure(err)
	}
	s.options.Logger.Info("refund ordered", "payment", payment.ID, "status", result.Status, "moved", result.Moved, "repeat", result.IsRepeat, "by", asked.By, "note", asked.Note)
	return result, nil
}

func resultOfFailure(err error) calls.RefundResult {
	if errors.Is(err, calls.ErrPaid) || errors.Is(err, calls.ErrStuck) {
		return calls.RefundResult{Status: calls.RefundRefused, Message: "this refund was ordered before. " + err.Error(), IsRepeat: true}
	}
	return calls.RefundResult{Status: calls.RefundUnknown, Message: err.Error()}
}

// refundPayment answers 200 only for a refund that was made.
func (s *Server) refundPayment(w http.ResponseWriter, r *http.Request) {
	asked, err := readBody[RefundRequest](w, r, `{"payment": "ID", "amount": "1.00", "note": "..."}`)
	var result calls.RefundResult
	if err == nil {
		result, err = s.refund(w, r, asked)
	}
	switch {
	case err != nil:
		writeAPIError(w, err)
	case result.Status == calls.RefundDone:
		writeAPIAnswer(w, http.StatusOK, result)
	default:
		status := map[string]int{calls.RefundRefused: http.StatusConflict, calls.RefundUnsent: http.StatusServiceUnavailable}[result.Status]
		writeAPIAnswer(w, cmp.Or(status, http.StatusGatewayTimeout), map[string]string{"status": result.Status, "error": refundTrouble(result)})
	}
}

func refundTrouble(result calls.RefundResult) string {
	switch result.Status {
	case calls.RefundRefused:
		return "nothing more was refunded: " + result.Message
	case calls.RefundUnsent:
		return "the refund was not sent, and it is safe to repeat it: " + result.Message
	}
	return "it is not known whether the refund was made. Look at the list of outcomes; repeating it unchanged pays nothing twice: " + result.Message
}
