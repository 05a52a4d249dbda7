//go:build soak

package soak

import (
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// filled is the starter on a SQLite file of a given size.
type filled struct {
	*Instance
	config, file string
	serial       int
}

// charge returns the rate of new references.
func (f *filled) charge(b *testing.B, count int) float64 {
	start, from := time.Now(), f.serial
	f.serial += count
	Parallel(64, count, func(i int) {
		if response := f.Call("ChargeAmount", Payment(subscriber, "0.01", fmt.Sprint("order-", from+i))); response.Status != 200 {
			b.Errorf("%d %s", response.Status, response.Body)
		}
	})
	return float64(count) / time.Since(start).Seconds()
}

func (f *filled) start(b *testing.B) {
	f.Instance = binary.Start(b, nil, "--config", f.config)
	f.AwaitReady(b)
}

// openForFilling does without safety, for speed. The cache must stay within the driver's 256 MB.
func openForFilling(path string) (*sql.DB, error) {
	return sql.Open("sqlite3", "file:"+path+"?_pragma=journal_mode(OFF)&_pragma=synchronous(OFF)&_pragma=cache_size(-200000)")
}

// fill copies a real record under random keys, and returns the bytes per key from before.
func (f *filled) fill(b *testing.B, keys int) (bytesPerKey int64) {
	f.Signal(os.Interrupt)
	f.Wait(b)
	info, err := os.Stat(f.file)
	Must(b, err)
	db, err := openForFilling(f.file)
	Must(b, err)
	var have int
	Must(b, db.QueryRow("SELECT count(*) FROM tollbridge_records").Scan(&have))
	_, err = db.Exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?),
		model AS MATERIALIZED (SELECT * FROM tollbridge_records ORDER BY expires LIMIT 1)
		INSERT INTO tollbridge_records SELECT unhex('01' || hex(randomblob(32))), space, expires - 40000000 + i, NULL, value FROM model CROSS JOIN n`, keys-have)
	Must(b, errors.Join(err, db.Close()))
	syscall.Sync()
	f.start(b)
	return info.Size() / int64(have)
}

// BenchmarkSQLiteAtScale takes about 8 GB of disk. It ends with the keys of a day at 100 charges a second.
func BenchmarkSQLiteAtScale(b *testing.B) {
	const rounds, perRound = 9, 8000
	_, port := binary.Simulate(b, "0", "--ledger", os.DevNull, "--account", subscriber+"=100000000")
	small, large := &filled{}, &filled{}
	for f, keys := range map[*filled]int{small: 200_000, large: 5_000_000} {
		f.config = Setup{Files: Example(b), Applications: StoreApp("sqlite:db"), Logic: Params{"edr_file": os.DevNull}, Diameter: Params{"remote_port": port}}.Write(b)
		f.file = filepath.Join(filepath.Dir(f.config), "db")
		f.start(b)
		f.charge(b, 20_000)
		b.ReportMetric(float64(f.fill(b, keys)), "bytes/key")
	}
	var ratios, rates []float64
	for range rounds {
		base := small.charge(b, perRound)
		ratios, rates = append(ratios, large.charge(b, perRound)/base), append(rates, base)
	}
	slices.Sort(ratios)
	slices.Sort(rates)
	b.ReportMetric(rates[rounds/2], "charges/s@200k")
	b.ReportMetric(ratios[rounds/2], "5M/200k")
	b.Logf("the ratio ranged from %.2f to %.2f", ratios[0], ratios[rounds-1])
	b.ReportMetric(peakMegabytes(b, large.Process), "peak-MB@5M")
	large.fill(b, 100*86400)
	b.ReportMetric(large.charge(b, 3*perRound), "charges/s@day")
}
