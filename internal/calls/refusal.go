package calls

import "strings"

// Refusal is for a request that the gateway does not let leave, for what it would move. Its texts are fit for a script.
type Refusal struct {
	Reason string
	// Limit names the attribute, with OverLimit.
	Limit   string
	Message string
}

// The reasons.
const (
	// Exceeds is for a refund of more than is left of the payments that it could give back.
	Exceeds = "exceeds_payment"
	// With InDoubt, a payment whose outcome is unknown may yet cover that refund.
	InDoubt   = "in_doubt"
	OverLimit = "over_limit"
	Barred    = "barred"
)

func (r *Refusal) Error() string { return r.Message }

// noteRefusal lets a call that resumes be refused at the same place again.
func (l *Log) noteRefusal(o *Outgoing, refusal *Refusal) {
	l.calls.metrics.countRefusal(refusal)
	l.hindered = l.hindered || refusal.Reason == InDoubt
	if o.RefusalName != nil {
		l.Note(o.RefusalName(), []byte(strings.TrimSuffix(refusal.Reason+":"+refusal.Limit, ":")+" "+refusal.Message))
	}
}

func (l *Log) earlierRefusalOf(o *Outgoing) *Refusal {
	if o.RefusalName == nil || len(l.unread) == 0 {
		return nil
	}
	logged, wasRefused := l.LookUp(o.RefusalName())
	if !wasRefused {
		return nil
	}
	head, message, _ := strings.Cut(string(logged), " ")
	reason, limit, _ := strings.Cut(head, ":")
	return &Refusal{reason, limit, message}
}
