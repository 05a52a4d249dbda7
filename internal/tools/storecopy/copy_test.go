package storecopy

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/transfer"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

const allRecords = "SELECT group_concat(hex(id) || space || quote(expires) || quote(due) || hex(value), ' ' ORDER BY id) FROM tollbridge_records WHERE space <> 7"

func TestEveryRecordKeepsItsValueAndItsTimes(t *testing.T) {
	var changes []store.Change
	for _, space := range []store.Space{
		store.Replay, store.Nonce, store.State, store.Timer, store.Reservation, store.FailedTimer, store.Delivery, store.FailedDelivery, store.Subscriber,
	} {
		changes = append(changes,
			store.Change{Key: space.Key("for an hour"), New: []byte{0, 255, byte(space)}, TTL: time.Hour},
			store.Change{Key: space.Key("due"), New: []byte("v"), Due: time.Now().Add(time.Minute)})
	}
	changes = append(changes, store.Change{Key: store.FailedTimer.Key("both"), New: []byte("v"), TTL: time.Hour, Due: time.Now()})
	from, to := write(t, newFile(t), changes...), newFile(t)
	Contains(t, mustCopy(t, to, from), "KIND SOURCE 1 TARGET deliveries 2 2 failed deliveries 2 2 failed timers 3 3 nonces 2 2")
	Equal(t, query(t, to, allRecords), query(t, from, allRecords))
}

// The columns come from the schema, so this fails if a later one is not copied.
func TestEveryColumnOfARowIsCopied(t *testing.T) {
	from, to := write(t, newFile(t), paid("full"), paid("sparse")), newFile(t)
	var quoted []string
	for i, column := range strings.Fields(query(t, from, `SELECT group_concat('"' || name || '"', ' ') FROM pragma_table_info('tollbridge_payments')`)) {
		query(t, from, fmt.Sprintf(`UPDATE tollbridge_payments SET %s = coalesce(nullif(%[1]s, 0), %d) WHERE "key" = 'full'`, column, i))
		quoted = append(quoted, "quote("+column+")")
	}
	query(t, from, `UPDATE tollbridge_payments SET refund_information = x'', reply = '' WHERE "key" = 'sparse'`)
	mustCopy(t, to, from)
	allRows := "SELECT group_concat(" + strings.Join(quoted, " || ") + ", ' ' ORDER BY id) FROM tollbridge_payments"
	Contains(t, query(t, from, allRows), "92233720368547758.070", "NULL")
	Equal(t, query(t, to, allRows), query(t, from, allRows))
}

func TestTablesOfSeveralPagesAreCopiedWhole(t *testing.T) {
	from, to := write(t, newFile(t)), newFile(t)
	query(t, from, `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2100)
		INSERT INTO tollbridge_records (id, space, value) SELECT unhex(printf('03%064x', i)), 3, zeroblob(iif(i <= 3, 2200000, 1)) FROM n`)
	Contains(t, mustCopy(t, to, from), "values 2100 2100")
	Equal(t, query(t, to, "SELECT count(*) || ' ' || sum(length(value)) FROM tollbridge_records"), "2100 6602097")
}

const backToVersion2 = `ALTER TABLE tollbridge_payments DROP COLUMN set_against; ALTER TABLE tollbridge_payments DROP COLUMN peer;
	ALTER TABLE tollbridge_payments DROP COLUMN server; 
	ALTER TABLE tollbridge_payments DROP COLUMN ordered_by; 
	ALTER TABLE tollbridge_payments DROP COLUMN reason; 
	ALTER TABLE tollbridge_payments DROP COLUMN service; 
	ALTER TABLE tollbridge_payments DROP COLUMN kept; 
	ALTER TABLE tollbridge_payments DROP COLUMN corrections; 
	ALTER TABLE tollbridge_payments DROP COLUMN billed; 
	ALTER TABLE tollbridge_payments DROP COLUMN billed_in`

func TestASourceOfEachSchemaStaysAsItIs(t *testing.T) {
	for version, undo := range map[int]string{
		1: "DROP TABLE tollbridge_payments", 2: backToVersion2, 3: "SELECT 1",
	} {
		from, to := write(t, newFile(t), paid("a")), newFile(t)
		rows := rowsOf(t, from)
		query(t, from, undo, fmt.Sprint("DELETE FROM tollbridge_schema WHERE version > ", version))
		before := ReadFile(t, pathOf(from))
		mustCopy(t, to, from)
		Equal(t, get(t, to, paid("a").Key), string(paid("a").New))
		Equal(t, rowsOf(t, to) == rows, version > 1)
		Equal(t, ReadFile(t, pathOf(from)) == before, true)
		beside, err := os.ReadDir(filepath.Dir(pathOf(from)))
		Must(t, err)
		Equal(t, len(beside), 1)
	}
}

func TestTheLogOfAKilledGatewayIsReadAndLeft(t *testing.T) {
	running, from, to := newFile(t), newFile(t), newFile(t)
	files := Files{}
	use(t, running, func(b store.Backend) {
		_, _, err := b.Swap(t.Context(), paid("a"))
		Must(t, err)
		for _, name := range []string{"tollbridge.db", "tollbridge.db-wal"} {
			files[name] = ReadFile(t, filepath.Join(filepath.Dir(pathOf(running)), name))
		}
	})
	dir := files.Write(t, filepath.Dir(pathOf(from)))
	Contains(t, mustCopy(t, to, from), "payments 1 1 replay keys 1 1")
	for name, content := range files {
		Equal(t, ReadFile(t, filepath.Join(dir, name)) == content, true)
	}
}

func TestRecordsMayExpireBeforeAndDuringTheCopy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lasting := func(life time.Duration) store.Change {
			return store.Change{Key: store.Nonce.Key(life.String()), New: []byte("v"), TTL: life}
		}
		from, to := write(t, newFile(t), lasting(time.Second), lasting(time.Minute), lasting(time.Hour)), newFile(t)
		time.Sleep(2 * time.Second)
		Contains(t, run(t.Context(), hooks{"copying the payments of source 1": func() { time.Sleep(time.Minute) }}, to, from), "nonces 2 2", finished)
		Equal(t, get(t, to, lasting(time.Minute).Key), "")
		Equal(t, get(t, to, lasting(time.Hour).Key), "v")
	})
}

func TestSeveralSourcesAreJoined(t *testing.T) {
	a, b, to := write(t, newFile(t), paid("a"), paid("shared")), write(t, newFile(t), paid("b"), paid("shared"), value("v", "1")), newFile(t)
	Contains(t, mustCopy(t, to, a, b), "payments 2 2 3 replay keys 2 2 3 values 0 1 1", "read twice")
	Equal(t, rowsOf(t, to), rowsOf(t, write(t, newFile(t), paid("a"), paid("b"), paid("shared"))))
}

func TestSourcesThatDisagreeAreRefused(t *testing.T) {
	otherCall, otherRow := paid("a"), paid("a")
	otherCall.New = paid("another").New
	otherRow.Payments[0].Moved = "0.11"
	for named, other := range map[string]store.Change{`the request id "another"`: otherCall, "the payment " + otherRow.Payments[0].ID: otherRow} {
		a, b, to := write(t, newFile(t), paid("a")), write(t, newFile(t), other), newFile(t)
		Contains(t, run(t.Context(), nil, to, a, b), "source 1 and source 2 have different content under one key", named, "a store of its own")
		wantClosedToGateways(t, to)

		mustCopy(t, to, b)
		Equal(t, get(t, to, other.Key)+rowsOf(t, to), string(other.New)+rowsOf(t, b))
	}
}

func TestAnInterruptedCopyResumesThoughItsSourceWasUsedSince(t *testing.T) {
	from, to := write(t, newFile(t), paid("a"), value("kept", "1"), value("changed", "1"), value("removed", "1")), newFile(t)
	interrupt(t, to, from)
	wantClosedToGateways(t, to)
	Contains(t, run(t.Context(), nil, newFile(t), to), "source 1: a copy into this store has not ended")
	Equal(t, query(t, to, allRecords), query(t, from, allRecords))

	write(t, from, paid("b"),
		store.Change{Key: store.State.Key("changed"), Old: []byte("1"), New: []byte("2")}, store.Change{Key: store.State.Key("removed"), Old: []byte("1")})
	Contains(t, mustCopy(t, to, from), "payments 2 2 replay keys 2 2 values 2 2", "no source has them any more: 2.")
	Equal(t, query(t, to, allRecords), query(t, from, allRecords))
	Equal(t, rowsOf(t, to), rowsOf(t, from))
}

func TestASourceThatChangesFailsTheCopy(t *testing.T) {
	for name, change := range map[string]string{
		"gains a record":   "INSERT INTO tollbridge_records (id, space, value) VALUES (unhex(printf('03%064x', 1)), 3, x'01')",
		"changes a record": "UPDATE tollbridge_records SET value = x'01'",
		"lists a record":   "UPDATE tollbridge_records SET due = 1",
		"loses a record":   "DELETE FROM tollbridge_records",
		"changes a row":    "UPDATE tollbridge_payments SET subscriber = NULL",
		"loses a row":      "DELETE FROM tollbridge_payments",
	} {
		t.Run(name, func(t *testing.T) {
			from, last, to := write(t, newFile(t), paid("a")), write(t, newFile(t)), newFile(t)
			meanwhile := hooks{"copying the payments of source 2": func() { query(t, from, change) }}
			Contains(t, run(t.Context(), meanwhile, to, from, last), "has changed during the copy", "Stop all gateways")
			wantClosedToGateways(t, to)
		})
	}
}

func TestACopyThatAnotherHasOvertakenWritesNothing(t *testing.T) {
	from, other, to := write(t, newFile(t), paid("a")), write(t, newFile(t), value("v", "1")), newFile(t)
	overtake := func() {
		target, err := transfer.OpenTarget(t.Context(), store.Location{URL: to}, true)
		Must(t, err)
		Must(t, target.Finish(t.Context()))
		Must(t, target.Close())
	}
	Contains(t, run(t.Context(), hooks{"copying the records of source 2": overtake}, to, from, other), "another copy has begun to use this store")
	Equal(t, get(t, to, store.State.Key("v"))+rowsOf(t, to), "[]")
}

func TestATargetThatHasServedIsRefusedAndNotMigrated(t *testing.T) {
	for _, leaveOnly := range []string{"DELETE FROM tollbridge_records", "DELETE FROM tollbridge_payments"} {
		from, to := write(t, newFile(t), value("v", "1")), write(t, newFile(t), paid("a"))
		query(t, to, leaveOnly, backToVersion2, "DELETE FROM tollbridge_schema WHERE version > 2")
		before := ReadFile(t, pathOf(to))
		Contains(t, run(t.Context(), nil, to, from), "the target has served calls", "one more --from")
		Equal(t, ReadFile(t, pathOf(to)) == before, true)
	}
}

func TestOnlyTheAlarmPassesFromTheWatch(t *testing.T) {
	identity := func(id string) store.Change { return store.Change{Key: store.Watch.Key("identity"), New: []byte(id)} }
	alarm := store.Change{Key: store.Watch.Key("alarm"), New: []byte(`{"version":1,"risk":"replaced","noticed":"2026-03-04T05:06:07Z"}`)}
	later := store.Change{Key: alarm.Key, New: []byte(`{"version":1,"risk":"rolled_back","noticed":"2026-04-04T05:06:07Z"}`)}
	calm, alarmed, alsoAlarmed := write(t, newFile(t), identity("a")), write(t, newFile(t), identity("b"), alarm), write(t, newFile(t), later)
	to := write(t, newFile(t), identity("own")) // a gateway has started on it, and got no call
	Contains(t, mustCopy(t, to, calm, alarmed, alsoAlarmed), "The alarm of source 2 is copied too: the store was emptied", "source 3", "clear-alarm")
	Equal(t, get(t, to, alarm.Key), string(alarm.New))
	Equal(t, get(t, to, identity("").Key), "own")
}

func TestALossThatNoGatewayHasNoticedRaisesTheAlarm(t *testing.T) {
	for beside, isLost := range map[int]bool{7: false, 8: true} {
		from, to := write(t, newFile(t), store.Change{Key: store.Watch.Key("count"), New: []byte(`{"version":1,"count":7}`)}), newFile(t)
		Must(t, os.WriteFile(pathOf(from)+"-count", fmt.Appendf(nil, `{"version":1,"count":%d}`, beside), 0o600))
		Equal(t, strings.Contains(mustCopy(t, to, from), "the store went back in time"), isLost)
		Equal(t, strings.Contains(get(t, to, store.Watch.Key("alarm")), "rolled_back"), isLost)
	}
}

func TestAWrongURLIsRefusedBeforeAnythingIsMade(t *testing.T) {
	dir := Files{"empty.db": "", "text.db": strings.Repeat("no database ", 100)}.Write(t, t.TempDir())
	good, later, to := write(t, newFile(t), paid("a")), write(t, newFile(t)), "sqlite:"+filepath.Join(dir, "new.db")
	query(t, later, "INSERT INTO tollbridge_schema VALUES (99, 1)")
	nobody := "127.0.0.1:" + FreePort(t)
	for from, want := range map[string]string{
		"sqlite:" + dir + "/missing.db": "missing.db does not exist. Correct its URL",
		"sqlite:" + dir + "/empty.db":   "the file has no table tollbridge_schema",
		"sqlite:" + dir + "/text.db":    "not a database",
		later:                           "a later release",
		"memory":                        "expected a URL",
		"mysql://u:s3cret@" + nobody:    "expected a URL",

		"postgres://u:s3cret@" + nobody + "/db":                               "refused",
		"postgres://u:1/s3cret@" + nobody + "/db":                             "percent-encode",
		"postgres://u:s3cret%zz@" + nobody + "/db":                            "percent-encode",
		"redis://:s3cret@" + nobody + "?max_retries=-1":                       "refused",
		"redis://:1?s3cret@" + nobody:                                         "percent-encode",
		"redis://:1#s3cret@" + nobody:                                         "percent-encode",
		"redis://u:1/s3cret=s3cret@" + nobody:                                 "percent-encode",
		"redis://:s3cret%zz@" + nobody:                                        "percent-encode",
		"redis+ring://:s3cret@" + nobody:                                      "neither sentinel nor cluster",
		"redis+sentinel://" + nobody + "?password=s3cret":                     "master_name",
		"redis://:s3cret@" + nobody + "?ca_file=" + filepath.Join(dir, "pem"): "need the scheme rediss",
	} {
		refusal := run(t.Context(), nil, to, good, from)
		Contains(t, refusal, "error: source 2: ", want)
		Lacks(t, refusal, "s3cret")
	}
	for _, wrong := range []string{"memory", "redis://:s3cret@" + nobody, "postgres://u:1/s3cret@" + nobody, "postgres://u:s3cret@" + nobody, good} {
		refusal := run(t.Context(), nil, wrong, good)
		Contains(t, refusal, "error: ")
		Lacks(t, refusal, "s3cret", "Run the command again")
	}
	made, err := os.ReadDir(dir)
	Must(t, err)
	Equal(t, len(made), 2)
}

func TestAFileThatAGatewayHasOpenIsRefused(t *testing.T) {
	from, to := write(t, newFile(t), paid("a")), write(t, newFile(t))
	for url, name := range map[string]string{from: "source 1", to: "the target"} {
		use(t, url, func(b store.Backend) {
			_, err := b.Get(t.Context(), paid("a").Key)
			Must(t, err)
			Contains(t, run(t.Context(), nil, to, from), name+" is in use. Stop all gateways")
		})
	}
	mustCopy(t, to, from)
}
