package bearer

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestKeysAreNotFetchedThroughARedirectToPlainHTTP(t *testing.T) {
	var plainRequests atomic.Int64
	plain := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { plainRequests.Add(1) }))
	defer plain.Close()
	secure := httptest.NewTLSServer(http.RedirectHandler(plain.URL, http.StatusFound))
	defer secure.Close()
	client.Transport = secure.Client().Transport

	_, err := (&keySet{options: Options{URL: secure.URL}}).fetch()
	Contains(t, fmt.Sprint(err), "302 Found")
	Equal(t, plainRequests.Load(), 0)
}
