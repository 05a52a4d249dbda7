package admin

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

// Each action has three pages. Its form leads by GET to a page that says what will be done, and changes nothing.
// That page posts, and the browser is then sent to a page that reads the true state. So Back and reload are safe on all three.

// maxFormBytes is room for the demo's envelopes.
const maxFormBytes = 1 << 20

// form is what a person has typed, and what is wrong with it.
type form struct {
	url.Values
	// Errors are by field. That of the whole form is under "".
	Errors map[string]string
}

// formOf takes the fields from the address, or from the body of a POST.
func formOf(w http.ResponseWriter, r *http.Request) form {
	r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
	err := r.ParseForm()
	f := form{Values: r.Form, Errors: map[string]string{}}
	if err != nil {
		f.Errors[""] = "The form cannot be read: " + err.Error()
	}
	return f
}

func (f form) text(name string) string { return strings.TrimSpace(f.Get(name)) }

func (f form) required(name, plea string) {
	if f.text(name) == "" {
		f.Errors[name] = plea
	}
}

func (f form) amount(name string) string {
	amount, err := ReadAmount(f.text(name))
	if err != nil {
		f.Errors[name] = "Write an amount such as 1.50 or 1,50, with no mark for thousands."
	}
	return amount
}

// ReadAmount takes an amount as an operator types it, or "". With three decimals, a point is a decimal mark, and a comma is refused.
func ReadAmount(text string) (string, error) {
	if whole, fraction, _ := strings.Cut(text, "."); text == "" || decimal.IsDigits(whole) && decimal.IsDigits("0"+fraction) {
		return strings.TrimSuffix(text, "."), nil
	}
	amount, err := decimal.FromLocal(text, "")
	if err != nil || strings.HasPrefix(amount, "-") {
		return "", fmt.Errorf("%.40q is not an amount such as 1.50 or 1,50", text)
	}
	return amount, nil
}

// fail puts an error beside the field that it is about.
func (f form) fail(err error) {
	name := ""
	if about, isAboutAField := errors.AsType[fieldError](err); isAboutAField {
		name = about.name
	}
	f.Errors[name] = err.Error()
}

func (f form) status() int {
	if len(f.Errors) > 0 {
		return http.StatusBadRequest
	}
	return http.StatusOK
}

// fieldError is a mistake in one field of a form or of a body.
type fieldError struct {
	name string
	error
}

func (e fieldError) Unwrap() error { return e.error }

func badField(name, format string, args ...any) error {
	return badRequest{fieldError{name, fmt.Errorf(format, args...)}}
}

// seeOther is relative, so that it also works behind a proxy that adds a prefix.
func seeOther(w http.ResponseWriter, page string, query url.Values) {
	w.Header().Set("Location", page+"?"+query.Encode())
	w.WriteHeader(http.StatusSeeOther)
}
