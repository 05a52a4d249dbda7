package admin

import (
	"io"
	"net/http"
	"net/url"
	"strings"
)

const maxFormBytes = 1 << 20

// Demo lets the console send requests. Only the demo has one, since a real gateway's requests move real money.
type Demo struct {
	URL     string            // the demo's own SOAP listener
	Samples map[string]string // envelopes, by operation
}

// send posts the form's envelope, and shows its trace.
func (d *Demo) send(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
	if err := r.ParseForm(); err != nil {
		http.Error(w, "The form cannot be read: "+err.Error(), http.StatusBadRequest)
		return
	}
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}} // with no proxy
	response, err := client.Post(d.URL, "text/xml; charset=utf-8", strings.NewReader(r.PostForm.Get("envelope")))
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadGateway)
		return
	}
	defer response.Body.Close()
	_, _ = io.Copy(io.Discard, response.Body)
	http.Redirect(w, r, "./?trace="+url.QueryEscape(response.Header.Get("X-Request-Id"))+"#trace", http.StatusSeeOther)
}
