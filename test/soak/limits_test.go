//go:build soak

package soak

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const postStart = "POST / HTTP/1.1\r\nHost: x\r\n"

func peakMegabytes(t testing.TB, p *Process) float64 {
	match := regexp.MustCompile(`VmHWM:\s*(\d+)`).FindStringSubmatch(ReadFile(t, fmt.Sprintf("/proc/%d/status", p.PID())))
	if match == nil {
		t.Fatalf("the process has ended:\n%.3000s", p.String())
	}
	kilobytes, _ := strconv.ParseFloat(match[1], 64)
	return kilobytes / 1024
}

// hold opens connections that send a start and then nothing.
func hold(t *testing.T, g *Instance, count int, start string) {
	holdWith(t, g, count, start, g.HTTP.Transport.(*http.Transport).TLSClientConfig)
}

// holdWith takes nil to write to the socket itself.
func holdWith(t *testing.T, g *Instance, count int, start string, secure *tls.Config) {
	address, err := url.Parse(g.URL)
	Must(t, err)
	conns := make([]net.Conn, count)
	var sent atomic.Int64
	Parallel(50, count, func(i int) {
		conn, err := net.Dial("tcp", address.Host)
		if err != nil {
			return
		}
		conns[i] = conn
		if secure != nil {
			secured := tls.Client(conn, secure)
			_ = secured.SetDeadline(time.Now().Add(10 * time.Second))
			_ = secured.Handshake() // the write fails if this has
			conn = secured
		}
		_ = conn.SetDeadline(time.Now().Add(200 * time.Millisecond))
		if _, err := io.WriteString(conn, start); err == nil {
			sent.Add(1)
		}
	})
	t.Cleanup(func() {
		for _, conn := range conns {
			if conn != nil {
				_ = conn.Close()
			}
		}
	})
	time.Sleep(2 * time.Second)
	// The gateway closes some at its limits. But a flood that has not reached it proves nothing.
	if held := int(g.Metric("tollbridge_soap_connections{")); int(sent.Load()) < count*9/10 || held < count/3 {
		t.Fatalf("of %d connections, only %d sent their start, and the gateway holds %d", count, sent.Load(), held)
	}
}

func flood(body string, headers ...string) func(*testing.T, *Instance) {
	return func(t *testing.T, g *Instance) {
		Parallel(500, 2000, func(int) {
			if response := g.Post(body, headers...); !slices.Contains([]int{200, 401, 429, 500, 503}, response.Status) {
				t.Errorf("%d %.200s", response.Status, response.Body)
			}
		})
	}
}

// startUnderCap gives the gateway the chart's settings, and has the kernel refuse it any memory beyond the chart's limit.
func startUnderCap(t *testing.T, config string) *Instance {
	g := binary.Start(t, []string{"GOMEMLIMIT=483183820"}, "--config", config)
	// The limit counts address space, of which the runtime has mapped some that it has not touched.
	mapped, _ := strconv.Atoi(regexp.MustCompile(`VmData:\s*(\d+)`).FindStringSubmatch(ReadFile(t, fmt.Sprintf("/proc/%d/status", g.PID())))[1])
	untouched := mapped<<10 - int(peakMegabytes(t, g.Process))<<20
	Run(t, "", Need(t, "prlimit"), "--pid", fmt.Sprint(g.PID()), fmt.Sprint("--data=", 512<<20+untouched))
	return g
}

func reportPeak(t *testing.T, g *Instance) {
	if peak := peakMegabytes(t, g.Process); peak > 512 {
		t.Errorf("the peak was %.0f MiB", peak)
	} else {
		t.Logf("peak %.0f MiB", peak)
	}
}

func TestDefaultsSurviveUnderAMemoryCap(t *testing.T) {
	op := func(content string) string { return Envelope(SOAP11, "", Operation("Echo", content)) }
	text, markup := op(strings.Repeat("x", 1_040_000)), op(strings.Repeat(`<a b="1"/>`, 99_000))
	for name, strain := range map[string]func(*testing.T, *Instance){
		"large, no credentials":    flood(text),
		"large, wrong credentials": flood(text, Basic("a:wrong")...),
		"large, from a user":       flood(text, Basic("a:p")...),
		"markup, no credentials":   flood(markup),
		"markup, from a user":      flood(markup, Basic("a:p")...),
		"slow uploads":             func(t *testing.T, g *Instance) { hold(t, g, 500, postStart+"Content-Length: 1048000\r\n\r\n"+text) },
		"small slow uploads": func(t *testing.T, g *Instance) {
			hold(t, g, 8000, postStart+"Content-Length: 15000\r\n\r\n"+text[:14000])
		},
		"one endless table": func(t *testing.T, g *Instance) { g.Call("Eat", "", Basic("a:p")...).Want(t, 500, "too much memory") },
		"twenty endless tables": func(t *testing.T, g *Instance) {
			Parallel(20, 20, func(int) { g.Call("Eat", "", Basic("a:p")...).Want(t, 500, "too much memory") })
		},
	} {
		t.Run(name, func(t *testing.T) {
			g := startUnderCap(t, Setup{
				SoapConfig: `<users><user name="a" password="p"/><user name="b" password="p"/></users>`,
				Files:      Files{"scripts/Echo.lua": Script("return args"), "scripts/Eat.lua": Script("local t = {} while true do t[#t + 1] = { n = #t } end")},
			}.Write(t))
			strain(t, g)
			g.Call("Echo", "<n>1</n>", Basic("b:p")...).Want(t, 200, "<n>1</n>")
			reportPeak(t, g)
		})
	}
}

// latencies makes one call every 5 ms, and returns their times in order of size.
func latencies(b *testing.B, period time.Duration, call func() Response) (all []time.Duration) {
	for end := time.Now().Add(period); time.Now().Before(end); time.Sleep(5 * time.Millisecond) {
		start := time.Now()
		call().Want(b, 200)
		all = append(all, time.Since(start))
	}
	slices.Sort(all)
	return all
}

// during keeps callers busy until the function that it returns is called, or for a minute.
func during(callers int, call func()) (stop func()) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	var load sync.WaitGroup
	for range callers {
		load.Go(func() {
			for ctx.Err() == nil {
				call()
			}
		})
	}
	return func() { cancel(); load.Wait() }
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

func BenchmarkNeighbourOfAFlood(b *testing.B) {
	_, port := binary.Simulate(b, "0", "--ledger", os.DevNull, "--account", subscriber+"=100000000")
	g := binary.Start(b, nil, "--config", Setup{
		Files: Example(b), Applications: StoreApp("sqlite:db"), Logic: Params{"edr_file": os.DevNull}, Diameter: Params{"remote_port": port},
		SoapConfig: `<users><user name="flood" password="p" rate="100"/><user name="calm" password="p"/></users>`,
	}.Write(b))
	g.AwaitReady(b)
	var serial atomic.Int64
	charge := func(user string) Response {
		return g.Call("ChargeAmount", Payment(subscriber, "0.01", fmt.Sprint(serial.Add(1))), Basic(user+":p")...)
	}
	var quiet, loud []time.Duration
	for range 5 {
		quiet = append(quiet, latencies(b, 3*time.Second, func() Response { return charge("calm") })...)
		stop := during(200, func() { charge("flood") })
		loud = append(loud, latencies(b, 3*time.Second, func() Response { return charge("calm") })...)
		stop()
	}
	p99 := func(all []time.Duration) float64 { slices.Sort(all); return milliseconds(all[len(all)*99/100]) }
	b.ReportMetric(p99(quiet), "quiet-p99-ms")
	b.ReportMetric(p99(loud), "flooded-p99-ms")
}

func BenchmarkFirstCallBesideStalePasswords(b *testing.B) {
	hash, err := bcrypt.GenerateFromPassword([]byte("p"), 12)
	Must(b, err)
	g := binary.Start(b, nil, "--config", Setup{
		Files: Files{"scripts/Op.lua": Script("")}, SoapConfig: fmt.Sprintf(`<users><user name="stale" password_hash="%s"/><user name="calm" password_hash="%[1]s"/></users>`, hash),
	}.Write(b))
	var serial atomic.Int64
	defer during(100, func() { g.Call("Op", "", Basic(fmt.Sprint("stale:", serial.Add(1)%5))...) })()
	time.Sleep(100 * time.Millisecond)
	b.ReportMetric(milliseconds(latencies(b, time.Millisecond, func() Response { return g.Call("Op", "", Basic("calm:p")...) })[0]), "first-call-ms")
}

// idlePercent is the share of one core that a process takes over ten seconds.
func idlePercent(t testing.TB, p *Process) float64 {
	ticks := func() float64 {
		fields := strings.Fields(ReadFile(t, fmt.Sprintf("/proc/%d/stat", p.PID())))
		user, _ := strconv.ParseFloat(fields[13], 64)
		system, _ := strconv.ParseFloat(fields[14], 64)
		return user + system
	}
	before := ticks()
	time.Sleep(10 * time.Second)
	return (ticks() - before) / 10 // a tick is a hundredth of a second
}

func BenchmarkThousandScripts(b *testing.B) {
	files := Example(b)
	for i := range 1000 {
		files[fmt.Sprintf("scripts/Op%d.lua", i)] = files["scripts/ChargeAmount.lua"]
	}
	files["scripts/Ping.lua"] = Script("")
	config := Setup{Files: files, Diameter: Params{"remote_port": FreePort(b)}}.Write(b)
	g := binary.Start(b, nil, "--config", config)
	time.Sleep(4 * time.Second)
	b.ReportMetric(idlePercent(b, g.Process), "idle-%")
	Files{"scripts/Op0.lua": Script("")}.Write(b, filepath.Dir(config))
	all := latencies(b, 5*time.Second, func() Response { return g.Call("Ping", "") })
	Equal(b, g.Metric("tollbridge_lua_reloads_total"), 1)
	b.ReportMetric(milliseconds(all[len(all)-1]), "slowest-call-ms")
}
