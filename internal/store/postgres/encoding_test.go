package postgres

import (
	"fmt"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/storetest"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestADatabaseInAnotherEncoding(t *testing.T) {
	server := StartPostgres(t)
	server.SQL(t, "CREATE DATABASE western ENCODING 'WIN1252' LOCALE 'C' TEMPLATE template0")
	address, err := url.Parse(server.URL)
	Must(t, err)
	address.Path = "/western"
	asOthersRead := func(statement string) string {
		return strings.TrimSpace(Run(t, "", "psql", "-XAt", "-c", "SET client_encoding = 'UTF8'", "-c", statement, "-q", address.String()))
	}
	pay := func(backend store.Backend, key string, minute int) error {
		row := storetest.Paid("a", minute)
		row.Key = key
		_, _, err := backend.Swap(t.Context(), store.Change{Key: storetest.NewKey(), New: []byte("v"), Payments: []store.Payment{row}})
		return err
	}
	hasPaid := func(backend store.Backend, key string) string {
		_, hasPaid, err := backend.GetCall(t.Context(), storetest.NewKey(), store.CallName{User: "shop", Operation: "Charge", Key: key})
		return fmt.Sprint(hasPaid, err)
	}

	backend := open(t, address.String(), "")
	Must(t, pay(backend, "Ángel", 0))
	Equal(t, asOthersRead("SELECT key FROM tollbridge_payments"), "Ángel")
	Contains(t, fmt.Sprint(pay(backend, "Жанна", 1)), `has no equivalent in encoding "WIN1252"`)
	var callers sync.WaitGroup
	for range 20 {
		callers.Go(func() { Contains(t, hasPaid(backend, "Жанна"), "no equivalent") })
		callers.Go(func() { Equal(t, hasPaid(backend, "Ángel"), "true <nil>") })
	}
	callers.Wait()

	// These are the rows of a release that named no encoding.
	Must(t, pay(backend, "other", 2))
	asOthersRead(fmt.Sprintf(`DELETE FROM tollbridge_records WHERE id = '\x%x';
		UPDATE tollbridge_payments SET key = convert_from(convert_to(key, 'UTF8'), 'WIN1252'), session_id = convert_from('\xd096', 'WIN1252')`, respeltKey.ID()))
	for range 2 {
		Equal(t, hasPaid(open(t, address.String(), ""), "Ángel"), "true <nil>")
		Equal(t, asOthersRead("SELECT key, session_id FROM tollbridge_payments ORDER BY id"), `Ángel|\320\226`+"\n"+`other|\320\226`)
	}
}
