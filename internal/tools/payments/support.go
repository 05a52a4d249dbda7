package payments

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/tools/outcomes"
)

func post[Result, Body any](c Client, path string, body Body) (result Result, _ error) {
	text, err := json.Marshal(body)
	if err == nil {
		_, err = outcomes.Call(c.patient(), http.MethodPost, path, text, &result)
	}
	return result, err
}

// Erase blanks a subscriber.
func (c Client) Erase(subscriber string) (admin.Erased, error) {
	return post[admin.Erased](c, "payments/erase", admin.Erasure{Subscriber: subscriber})
}

// Refund gives an error unless the refund was made.
func (c Client) Refund(asked admin.RefundRequest) (calls.RefundResult, error) {
	return post[calls.RefundResult](c, "payments/refund", asked)
}

// ChangeBar takes "bar" or "unbar".
func (c Client) ChangeBar(verb string, order admin.BarOrder) (admin.Barred, error) {
	return post[admin.Barred](c, "subscribers/"+verb, order)
}

// Subscriber reads one's bars, spending and holds.
func (c Client) Subscriber(number string) (subscriber calls.Subscriber, err error) {
	_, err = outcomes.Call(c.Client, http.MethodGet, "subscribers?"+url.Values{"subscriber": {number}}.Encode(), nil, &subscriber)
	return subscriber, err
}

// PrintErased confirms an erasure.
func PrintErased(out io.Writer, e admin.Erased) {
	fmt.Fprintf(out, "Payments erased: %d\n", e.Erased)
	if e.StillListed > 0 {
		fmt.Fprintf(out, "Kept, because they are still listed as outcomes: %d. Settle them, and erase again.\n", e.StillListed)
	}
	if e.Bars > 0 {
		fmt.Fprintln(out, "The subscriber stays barred. A bar is kept with its note under a hash of the number, until history_days after: tollbridge subscribers unbar")
	}
}

// PrintRefund confirms a refund.
func PrintRefund(out io.Writer, r calls.RefundResult) {
	fmt.Fprintf(out, "Refunded %s of %s %s, as payment %s\n", r.Moved, r.Requested, r.Currency, r.ID)
	if r.IsRepeat {
		fmt.Fprintln(out, "An earlier command did that, and nothing more was paid. For another refund of this amount, add --reference.")
	}
}

// PrintBarred says what is in force now.
func PrintBarred(out io.Writer, b admin.Barred) {
	if !b.HasChanged {
		fmt.Fprintln(out, "That was so already.")
	}
	printBars(out, b.Bars)
}

func printBars(out io.Writer, bars []calls.Bar) {
	if !slices.ContainsFunc(bars, calls.Bar.IsInForce) {
		fmt.Fprintln(out, "Not barred.")
	}
	act := func(a *calls.Act) string {
		return outcomes.Safe(fmt.Sprintf("by %s at %s: %s", a.By, a.Time.Format(time.RFC3339), a.Note))
	}
	for _, bar := range bars {
		if bar.IsInForce() {
			fmt.Fprintf(out, "Barred for %s, %s\n", outcomes.Safe(admin.Partner(bar.User)), act(&bar.Act))
		} else {
			fmt.Fprintf(out, "Was barred for %s, %s; lifted %s\n", outcomes.Safe(admin.Partner(bar.User)), act(&bar.Act), act(bar.Lifted))
		}
	}
}

// PrintSubscriber writes a table for each part that has something.
func PrintSubscriber(out io.Writer, s calls.Subscriber) {
	printBars(out, s.Bars)
	var spending, holds [][]string
	for _, u := range s.Spending {
		spending = append(spending, []string{u.Period, admin.Partner(u.User), u.Since.Format(time.RFC3339), u.Spent, cmp.Or(u.ToppedUp, "0"), u.Most, u.Unit})
	}
	for _, h := range s.Holds {
		holds = append(holds, []string{h.Amount, h.Unit, h.User, h.Expires.Format(time.RFC3339), h.SessionID})
	}
	if spending != nil {
		fmt.Fprintln(out)
		printTable(out, "LIMIT FOR SINCE SPENT TOPPED-UP OF CURRENCY", spending)
	}
	if holds != nil {
		fmt.Fprintln(out)
		printTable(out, "HELD CURRENCY USER UNTIL SESSION-ID", holds)
	}
}
