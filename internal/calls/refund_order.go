package calls

import "cmp"

// RefundOrder is an operator's wish to give a payment back.
type RefundOrder struct {
	// Amount is empty for all that is left.
	Amount string `json:"amount,omitempty"`
	// Reference tells a second refund of the same amount from a repeat of the first.
	Reference string `json:"reference,omitempty"`
	Note      string `json:"note"`
	// The next two are for a payment whose row does not say what it was for.
	ServiceContext string `json:"service_context,omitempty"`
	RatingGroup    string `json:"rating_group,omitempty"`
	By             string `json:"-"`
}

// Key is the replay key of the order's call.
func (o RefundOrder) Key(payment string) string {
	amount := o.Amount
	if value := valueOf(amount); value.Sign() > 0 {
		amount = spell(value, 0)
	}
	key := payment + "/" + cmp.Or(amount, "all")
	if o.Reference != "" {
		key += "/" + o.Reference
	}
	return key
}

// The statuses of an operator's refund. After RefundRefused and RefundUnsent nothing has moved.
const (
	RefundDone    = "done"
	RefundRefused = "refused"
	RefundUnsent  = "not_carried_out"
	RefundUnknown = "unknown"
)

// RefundResult is what became of a RefundOrder. It is stored as the call's reply.
type RefundResult struct {
	Status  string `json:"status"`
	Message string `json:"message,omitempty"`
	// ID is that of the refund's own row.
	ID        string `json:"id,omitempty"`
	Requested string `json:"requested,omitempty"`
	Moved     string `json:"moved,omitempty"`
	Currency  string `json:"currency,omitempty"`
	// IsRepeat says that an earlier order has done all that was done.
	IsRepeat bool `json:"repeat"`
}
