//go:build compat

package compat

import (
	"encoding/hex"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// database is a store, as the engine's own tools see it. It shares no code with the product.
type database interface {
	url() string
	dump(t *testing.T) string
	// load takes a dump, and moves the ends of its records' lives and the due times of its reservations on.
	load(t *testing.T, dump string, later time.Duration)
	// loseHeartbeats makes the store look as if it had gone back in time.
	loseHeartbeats(t *testing.T)
	// editDeliveries replaces a text in those that wait.
	editDeliveries(t *testing.T, from, to string)
}

// engine is also the end of a dump's name.
type engine string

const (
	sqliteEngine   engine = "sqlite.sql"
	postgresEngine engine = "postgres.sql"
	redisEngine    engine = "redis"
)

// servers makes empty databases.
type servers struct {
	postgres *Postgres
	count    atomic.Int32
}

func startServers(t *testing.T) *servers { return &servers{postgres: StartPostgres(t)} }

func (s *servers) create(t *testing.T, e engine) database {
	switch e {
	case sqliteEngine:
		return sqliteFile(filepath.Join(t.TempDir(), "tollbridge.db"))
	case postgresEngine:
		name := fmt.Sprint("store", s.count.Add(1))
		s.postgres.SQL(t, "CREATE DATABASE "+name)
		return postgresDatabase(strings.TrimSuffix(s.postgres.URL, "postgres") + name)
	}
	return redisServer{StartRedis(t)}
}

// feed runs a program with a text as its input, and gives its output.
func feed(t *testing.T, input, program string, args ...string) string {
	t.Helper()
	var complaints strings.Builder
	cmd := exec.CommandContext(t.Context(), Need(t, program), args...)
	cmd.Stdin = strings.NewReader(input)
	cmd.Stderr = &complaints
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, &complaints)
	}
	return string(output)
}

const deleteHeartbeats = "DELETE FROM tollbridge_records WHERE space = 7 AND expires IS NOT NULL;"

func moveTimes(table string, later time.Duration) string {
	return fmt.Sprintf("UPDATE %s SET expires = expires + %d; UPDATE %[1]s SET due = due + %[2]d WHERE space = 5;", table, later.Milliseconds())
}

func isPrintable(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' })
}

type sqliteFile string

func (f sqliteFile) url() string { return "sqlite:" + string(f) }

func (f sqliteFile) run(t *testing.T, script string) string {
	t.Helper()
	return feed(t, script, "sqlite3", "-bail", "-init", "/dev/null", "-cmd", ".timeout 10000", string(f))
}

var blob = regexp.MustCompile(`X'[0-9a-fA-F]+'`)

// dump spells out the blobs that are text, so that they can be read.
func (f sqliteFile) dump(t *testing.T) string {
	return blob.ReplaceAllStringFunc(f.run(t, ".dump"), func(literal string) string {
		value, err := hex.DecodeString(literal[2 : len(literal)-1])
		if err != nil || !isPrintable(string(value)) {
			return literal
		}
		return "CAST('" + strings.ReplaceAll(string(value), "'", "''") + "' AS BLOB)"
	})
}

func (f sqliteFile) load(t *testing.T, dump string, later time.Duration) {
	f.run(t, "PRAGMA journal_mode = WAL;\n"+dump+moveTimes("tollbridge_records", later))
}

func (f sqliteFile) loseHeartbeats(t *testing.T) { f.run(t, deleteHeartbeats) }

func (f sqliteFile) editDeliveries(t *testing.T, from, to string) {
	f.run(t, fmt.Sprintf("UPDATE tollbridge_records SET value = CAST(replace(value, '%s', '%s') AS BLOB) WHERE space = 8;", from, to))
}

type postgresDatabase string

// url keeps all the gateways within the server's limit of connections.
func (d postgresDatabase) url() string { return string(d) + "?pool_max_conns=4" }

func (d postgresDatabase) run(t *testing.T, script string) {
	t.Helper()
	feed(t, script, "psql", "-Xq", "--set", "ON_ERROR_STOP=1", "--single-transaction", "--file", "-", string(d))
}

// aboutTheTool matches the lines of a dump that differ from run to run, or between versions of pg_dump.
var aboutTheTool = regexp.MustCompile(`(?m)^(--.*|SET .*|\\(un)?restrict .*|)\n`)

func (d postgresDatabase) dump(t *testing.T) string {
	const readably = "?options=-c%20bytea_output%3Descape%20-c%20timezone%3DUTC"
	return aboutTheTool.ReplaceAllString(feed(t, "", "pg_dump", "--no-owner", string(d)+readably), "")
}

func (d postgresDatabase) load(t *testing.T, dump string, later time.Duration) {
	d.run(t, dump+moveTimes("public.tollbridge_records", later))
}

func (d postgresDatabase) loseHeartbeats(t *testing.T) { d.run(t, deleteHeartbeats) }

func (d postgresDatabase) editDeliveries(t *testing.T, from, to string) {
	const edit = "UPDATE tollbridge_records SET value = convert_to(replace(convert_from(value, 'UTF8'), '%s', '%s'), 'UTF8') WHERE space = 8;"
	d.run(t, fmt.Sprintf(edit, from, to))
}

type redisServer struct{ *Redis }

func (r redisServer) url() string { return "redis://" + r.Address }

// dump gives commands for redis-cli.
func (r redisServer) dump(t *testing.T) string {
	client := redis.NewClient(&redis.Options{Addr: r.Address})
	defer client.Close()
	keys, err := client.Keys(t.Context(), "*").Result()
	Must(t, err)
	var commands []string
	for _, key := range keys {
		if strings.HasSuffix(key, ":due") {
			members, err := client.ZRangeWithScores(t.Context(), key, 0, -1).Result()
			Must(t, err)
			for _, z := range members {
				commands = append(commands, fmt.Sprintf("ZADD %s %.0f %s\n", key, z.Score, z.Member))
			}
			continue
		}
		commands = append(commands, dumpHash(t, client, key))
	}
	slices.Sort(commands)
	return strings.Join(commands, "")
}

func dumpHash(t *testing.T, client *redis.Client, key string) string {
	fields, err := client.HGetAll(t.Context(), key).Result()
	Must(t, err)
	var pairs []string
	for name, value := range fields {
		pairs = append(pairs, name+" "+quoteForRedis(value))
	}
	slices.Sort(pairs)
	commands := fmt.Sprintf("HSET %s %s\n", key, strings.Join(pairs, " "))
	end, err := client.Do(t.Context(), "PEXPIRETIME", key).Int64()
	Must(t, err)
	if end > 0 {
		commands += fmt.Sprintf("PEXPIREAT %s %d\n", key, end)
	}
	return commands
}

func quoteForRedis(value string) string {
	if isPrintable(value) && !strings.Contains(value, "'") && !strings.HasSuffix(value, `\`) {
		return "'" + value + "'"
	}
	quoted := ""
	for _, b := range []byte(value) {
		if b < ' ' || b > '~' || b == '"' || b == '\\' {
			quoted += fmt.Sprintf(`\x%02x`, b)
		} else {
			quoted += string(b)
		}
	}
	return `"` + quoted + `"`
}

var movedInRedis = regexp.MustCompile(`(?m)^(PEXPIREAT \S+|ZADD tollbridge:reservation:due) (\d+)`)

func (r redisServer) load(t *testing.T, dump string, later time.Duration) {
	dump = movedInRedis.ReplaceAllStringFunc(dump, func(command string) string {
		parts := movedInRedis.FindStringSubmatch(command)
		milliseconds, err := strconv.ParseInt(parts[2], 10, 64)
		Must(t, err)
		return fmt.Sprint(parts[1], " ", milliseconds+later.Milliseconds())
	})
	// redis-cli goes on after an error. Each of these commands answers with a count.
	if replies := feed(t, dump, "redis-cli", "-p", r.Port); strings.Trim(replies, "0123456789\n") != "" {
		t.Fatalf("Redis refused a command:\n%s", replies)
	}
}

func (r redisServer) loseHeartbeats(t *testing.T) {
	r.CLI(t, "EVAL", `for _, key in ipairs(redis.call('KEYS', 'tollbridge:replay:watch:*')) do
		if redis.call('PTTL', key) > 0 then redis.call('DEL', key) end
	end`, "0")
}

func (r redisServer) editDeliveries(t *testing.T, from, to string) {
	r.CLI(t, "EVAL", `for _, key in ipairs(redis.call('KEYS', 'tollbridge:delivery:????*')) do
		redis.call('HSET', key, 'record', (redis.call('HGET', key, 'record'):gsub(ARGV[1], ARGV[2])))
	end`, "0", from, to)
}
