package storecopy

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// test/compat copies what the releases themselves wrote. These tests are about reaching Redis, and about its accidents.

func nameIn(space string, key store.Key) string {
	return fmt.Sprintf("tollbridge:%s:%x", space, key.Hash)
}

const timerCount = 8

var firstDue = time.UnixMilli(1900000000000)

// setTimers takes the arguments with which redis-cli reaches the server.
func setTimers(t *testing.T, server *Redis, access ...string) {
	for i := range timerCount {
		key := store.Timer.Key(fmt.Sprint(i))
		member := fmt.Sprintf("%x:1", key.Hash)
		server.CLI(t, append(access, "HSET", nameIn("timer", key), "owner", "-", "record", fmt.Sprint("timer ", i), "listed", member)...)
		server.CLI(t, append(access, "ZADD", "tollbridge:timer:due", fmt.Sprint(firstDue.UnixMilli()+int64(i)), member)...)
	}
}

func listed(t *testing.T, url string, space store.Space) (all []store.Listed) {
	t.Helper()
	use(t, url, func(b store.Backend) {
		var err error
		all, err = b.Due(t.Context(), store.Beginning(space), firstDue.Add(time.Hour), 100)
		Must(t, err)
	})
	return all
}

func wantTimersCopied(t *testing.T, from string) {
	t.Helper()
	to := newFile(t)
	mustCopy(t, to, from)
	all := listed(t, to, store.Timer)
	Equal(t, len(all), timerCount)
	for i, timer := range all {
		Equal(t, fmt.Sprint(string(timer.Value), " ", timer.Due.Sub(firstDue).Milliseconds()), fmt.Sprint("timer ", i, " ", i))
	}
}

func TestRedisWithAUserWhoMayOnlyRead(t *testing.T) {
	server := StartRedis(t)
	setTimers(t, server, "-n", "3")
	server.CLI(t, "-n", "3", "SET", "tollbridge:another-program", "x")
	server.CLI(t, "ACL", "SETUSER", "copy", "on", ">p@ss", "~tollbridge:*", "+select", "+info", "+scan", "+hmget", "+pttl", "+zscore")
	address := "://copy:p%40ss@" + server.Address
	wantTimersCopied(t, "redis"+address+"/3?wait_replicas=1")
	wantTimersCopied(t, "valkey"+address+"/3")
	Contains(t, run(t.Context(), nil, newFile(t), "redis"+address), "there is no store here", "Correct its URL")
}

func TestRedisOverTLS(t *testing.T) {
	authority, port := NewAuthority(t), FreePort(t)
	own, client := authority.Issue(t, "redis.example.net"), authority.Issue(t, "gw.example.net")
	dir := Files{"ca.crt": authority.PEM, "redis.crt": own.Cert, "redis.key": own.Key, "gw.crt": client.Cert, "gw.key": client.Key}.Write(t, t.TempDir())
	setTimers(t, StartRedis(t, "--tls-port", port, "--tls-cert-file", dir+"/redis.crt", "--tls-key-file", dir+"/redis.key", "--tls-ca-cert-file", dir+"/ca.crt"))
	url := "rediss://127.0.0.1:" + port + "?ca_file=ca.crt&cert_file=gw.crt&key_file=gw.key&server_name="
	wantTimersCopied(t, strings.ReplaceAll(url, "_file=", "_file="+dir+"/")+"redis.example.net")
	_, err := Copy(t.Context(), Options{From: []string{url + "other.example.net"}, To: newFile(t), Dir: dir, Progress: io.Discard})
	Contains(t, fmt.Sprint(err), "not other.example.net")
}

func TestRedisThroughSentinel(t *testing.T) {
	master := StartRedis(t)
	setTimers(t, master)
	sentinel, replica := StartSentinel(t, master), StartRedis(t, "--replicaof", "127.0.0.1", master.Port)
	wantTimersCopied(t, "redis+sentinel://"+sentinel.Address+"?master_name=main")
	Contains(t, run(t.Context(), nil, newFile(t), "redis://"+sentinel.Address), "this server is a Sentinel")
	Contains(t, run(t.Context(), nil, newFile(t), "redis://"+replica.Address), "this server is a replica")
}

func TestRedisCluster(t *testing.T) {
	nodes := StartCluster(t)
	setTimers(t, nodes[0], "-c")
	for _, node := range nodes {
		Equal(t, node.CLI(t, "DBSIZE") != "0", true)
	}
	wantTimersCopied(t, "valkey+cluster://"+nodes[0].Address+"?addr="+nodes[1].Address)
	Contains(t, run(t.Context(), nil, newFile(t), "redis://"+nodes[0].Address), "one node of a cluster")
	nodes[2].Kill()
	Contains(t, run(t.Context(), nil, newFile(t), "redis+cluster://"+nodes[0].Address), "error: source 1: ", "refused")
}

func TestOnlyACallOnTheListLosesItsTimeToLive(t *testing.T) {
	server, to := StartRedis(t), newFile(t)
	put := func(space string, key store.Key, fields ...string) {
		server.CLI(t, append([]string{"HSET", nameIn(space, key), "owner", "-"}, fields...)...)
		server.CLI(t, "EXPIRE", nameIn(space, key), "3600")
	}
	put("replay", store.Replay.Key("finished"), "record", string(paid("a").New), "listed", "")
	put("replay", store.Replay.Key("listed"), "record", "{}", "listed", "m:1")
	server.CLI(t, "ZADD", "tollbridge:replay:due", "1000", "m:1")
	put("replay", store.Replay.Key("of 0.1.0"), "record", `{"version":1,"state":"sending","deadline":"1970-01-01T00:00:02.0005Z","in_doubt":["s"]}`)
	put("replay", store.Replay.Key("evicted from its set"), "record", "{}", "listed", "m:3000000000")
	put("failed_timer", store.FailedTimer.Key("t"), "record", "{}", "listed", "m:1")
	server.CLI(t, "ZADD", "tollbridge:failed_timer:due", "4000", "m:1")
	mustCopy(t, to, "redis://"+server.Address)
	const times = "SELECT group_concat(quote(due) || ' ' || quote(round((expires - unixepoch() * 1000) / 6e5) * 10), ', ' ORDER BY due) FROM tollbridge_records"
	Equal(t, query(t, to, times), "NULL 60.0, 1000 NULL, 2000 NULL, 3000 NULL, 4000 60.0")
}

func TestAGatewayThatRunsOnRedisIsNoticed(t *testing.T) {
	server := StartRedis(t)
	heartbeat := nameIn("replay:watch", store.Watch.Key("heartbeat", "a"))
	beat := func(count, life string) {
		server.CLI(t, "HSET", heartbeat, "record", count, "listed", "")
		server.CLI(t, "EXPIRE", heartbeat, life)
	}
	beat("1", "86400")
	meanwhile := hooks{"waiting up to 40s, to see that no gateway runs on source 1": func() { beat("2", "86400") }}
	Contains(t, run(t.Context(), meanwhile, newFile(t), "redis://"+server.Address), "source 1 is in use")
	beat("1", "86300")
	Contains(t, run(t.Context(), meanwhile, newFile(t), "redis://"+server.Address), finished)
}
