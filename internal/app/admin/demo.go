package admin

import (
	"encoding/json"
	"encoding/xml"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
)

// Demo lets the console send requests. Only the demo has one, since a real gateway's requests move real money.
type Demo struct {
	URL    string // the demo's own SOAP listener
	Ledger *Ledger

	mu sync.Mutex
	// envelopes are by operation. One that was sent stays as it was edited, so that sending it again is a retry.
	envelopes map[string]string
	receipt   *receipt
}

// receipt is the response to the latest request.
type receipt struct {
	RequestID string
	IsFault   bool
	// Fields are its elements that have text, each as a name and a value.
	Fields [][2]string
}

// NewDemo takes a sample envelope for each operation.
func NewDemo(url string, samples map[string]string, ledger *Ledger) *Demo {
	return &Demo{URL: url, Ledger: ledger, envelopes: samples}
}

// demoView is the demo's part of the first page.
type demoView struct {
	Operations          []string
	Operation, Envelope string
	// Receipt is nil unless the page shows that request's ladder.
	Receipt *receipt
	Ledger  []LedgerLine
}

func (d *Demo) view(operation, requestID string) *demoView {
	d.mu.Lock()
	defer d.mu.Unlock()
	view := &demoView{Operations: slices.Sorted(maps.Keys(d.envelopes)), Operation: operation, Ledger: d.Ledger.latest()}
	if d.envelopes[operation] == "" && len(view.Operations) > 0 {
		view.Operation = view.Operations[0]
	}
	view.Envelope = d.envelopes[view.Operation]
	if d.receipt != nil && d.receipt.RequestID == requestID {
		view.Receipt = d.receipt
	}
	return view
}

// send posts the form's envelope, and shows its receipt and its ladder.
func (d *Demo) send(w http.ResponseWriter, r *http.Request) {
	f := formOf(w, r)
	operation, envelope := f.Get("sample"), f.Get("envelope")
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}} // with no proxy
	response, err := client.Post(d.URL, "text/xml; charset=utf-8", strings.NewReader(envelope))
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadGateway)
		return
	}
	defer response.Body.Close()
	got := &receipt{response.Header.Get("X-Request-Id"), response.StatusCode != http.StatusOK, fieldsOf(response.Body)}

	d.mu.Lock()
	defer d.mu.Unlock()
	d.receipt = got
	if d.envelopes[operation] != "" && envelope != "" {
		d.envelopes[operation] = envelope
	}
	seeOther(w, "./", url.Values{"trace": {got.RequestID}, "sample": {operation}})
}

func fieldsOf(body io.Reader) (fields [][2]string) {
	decoder, name := xml.NewDecoder(body), ""
	for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
		switch token := token.(type) {
		case xml.StartElement:
			name = token.Name.Local
		case xml.CharData:
			if text := strings.TrimSpace(string(token)); text != "" {
				fields = append(fields, [2]string{name, text})
			}
		}
	}
	return fields
}

// Ledger keeps the latest lines that the simulated OCS writes.
type Ledger struct {
	mu    sync.Mutex
	lines []LedgerLine
}

// LedgerLine is what the console shows of one.
type LedgerLine struct{ Action, Amount, Subscriber, Reference, Balance string }

const ledgerLines = 6

// Write takes one line of JSON.
func (l *Ledger) Write(text []byte) (int, error) {
	var line LedgerLine
	if err := json.Unmarshal(text, &line); err != nil {
		return 0, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lines = append([]LedgerLine{line}, l.lines[:min(len(l.lines), ledgerLines-1)]...)
	return len(text), nil
}

func (l *Ledger) latest() []LedgerLine {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.lines
}
