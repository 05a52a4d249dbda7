package test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// piped is the starter with its standard output and error on pipes that the test reads, or does not.
type piped struct {
	Client
	cmd            *exec.Cmd
	stdout, stderr *os.File
	ledger         *Output
	serial         int
}

func startPiped(t *testing.T, args ...string) *piped {
	port, ledger := Simulate(t, map[string]string{Subscriber: "100000"})
	soapPort, adminPort := FreePort(t), FreePort(t)
	config := Setup{Files: Example(t), Diameter: Params{"remote_port": port}, Soap: Params{"local_port": soapPort}, Manage: Params{"http_port": adminPort}}.Write(t)
	p := &piped{cmd: exec.Command(string(Program), append(args, "--config", config, "--shutdown-notice", "0s")...), ledger: ledger}
	p.Client = NewClient(t, "http://127.0.0.1:"+soapPort+"/", "http://127.0.0.1:"+adminPort+"/")
	pipe := func(into *io.Writer) *os.File {
		reader, writer, err := os.Pipe()
		Must(t, err)
		t.Cleanup(func() { _ = reader.Close() })
		*into = writer
		return reader
	}
	p.stdout, p.stderr = pipe(&p.cmd.Stdout), pipe(&p.cmd.Stderr)
	Must(t, p.cmd.Start())
	Must(t, errors.Join(p.cmd.Stdout.(*os.File).Close(), p.cmd.Stderr.(*os.File).Close()))
	t.Cleanup(func() { _ = p.cmd.Process.Kill(); _ = p.cmd.Wait() })
	p.AwaitReady(t)
	return p
}

func (p *piped) charge() Response {
	p.serial++
	return p.Call("ChargeAmount", Payment(Subscriber, "0.01", fmt.Sprint(p.serial)))
}

func follow(pipe io.Reader) *Output {
	read := new(Output)
	go func() { _, _ = io.Copy(read, pipe) }()
	return read
}

func TestUnreadRecordsStopNewCallsAndNoneIsLost(t *testing.T) {
	RealTime(t)
	t.Parallel()
	g, paid := startPiped(t), 0
	for paid < 20000 && g.charge().Status == 200 {
		paid++
	}
	g.charge().Want(t, 503, "event records")
	g.Get(g.AdminURL+"readyz").Want(t, 503, "event records")
	g.Get(g.AdminURL+"healthz").Want(t, 200)
	Equal(t, len(Ledger(t, g.ledger.String())), paid)

	records := follow(g.stdout)
	g.AwaitReady(t)
	g.charge().Want(t, 200)
	Eventually(t, "every debit has its record", func() bool { return strings.Count(records.String(), "\n") == paid+1 })
}

func TestRecordsThatAreStuckAtShutdownGoToTheLog(t *testing.T) {
	RealTime(t)
	t.Parallel()
	g := startPiped(t)
	log := follow(g.stderr)
	for range 20000 {
		if g.charge().Status != 200 {
			break
		}
	}
	Must(t, g.cmd.Process.Signal(syscall.SIGTERM))
	Contains(t, fmt.Sprint(g.cmd.Wait()), "exit status 1")
	log.Await(t, "1 event records could not be written")
	entries := Ledger(t, g.ledger.String())
	Contains(t, log.String(), entries[len(entries)-1].SessionID)
}

func TestUnreadLogIsDroppedAndCounted(t *testing.T) {
	RealTime(t)
	t.Parallel()
	g := startPiped(t, "--trace", "3")
	follow(g.stdout)
	for range 12 {
		g.Call("ChargeAmount", Payment(Subscriber, "1", "r")+strings.Repeat(" ", 500_000)).Want(t, 200)
	}
	g.charge().Want(t, 200)
	Equal(t, g.Ready() && g.Metric(`tollbridge_output_dropped_lines_total{output="log"}`) > 0, true)
	Must(t, g.cmd.Process.Signal(syscall.SIGTERM))
	Must(t, g.cmd.Wait())
}

func TestClosedOutputAndHangUpEndNothing(t *testing.T) {
	RealTime(t)
	t.Parallel()
	g := startPiped(t)
	log := follow(g.stderr)
	Must(t, errors.Join(g.stdout.Close(), g.cmd.Process.Signal(syscall.SIGHUP)))
	log.Await(t, "reloaded")
	for range 3 {
		log.Await(t, g.charge().Want(t, 200).Text("sessionId"))
	}
	// With the log gone too, a record can be kept nowhere.
	Must(t, g.stderr.Close())
	Eventually(t, "calls are refused", func() bool { return g.charge().Status == 503 })
}

func TestLogEscapesWhatCouldSteerATerminal(t *testing.T) {
	g := Program.Start(t, nil, "--trace", "3", "--config", Setup{Files: Files{"scripts/Op.lua": Script("print(args.a) return args")}}.Write(t))
	g.Call("Op", "<a>é\u009b2J\u202e</a>").Want(t, 200)
	g.Await(t, `<a>é\u009b2J\u202e</a></OpResponse>`)
	Lacks(t, g.String(), "\u009b", "\u202e")
}

// upload sends a request's headers and the start of its body.
func upload(t *testing.T, url string, length int, start string, headers ...string) net.Conn {
	conn, err := net.Dial("tcp", strings.TrimSuffix(strings.TrimPrefix(url, "http://"), "/"))
	Must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	Must(t, conn.SetDeadline(time.Now().Add(Patience)))
	_, err = fmt.Fprintf(conn, "POST / HTTP/1.1\r\nHost: x\r\nContent-Length: %d\r\n%s\r\n%s", length, strings.Join(append(headers, ""), "\r\n"), start)
	Must(t, err)
	return conn
}

func statusOn(t *testing.T, conn net.Conn) int {
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	_, err = io.ReadAll(response.Body)
	Must(t, err)
	return response.StatusCode
}

func TestUploadsAreBoundedAndStillGetTheirAnswer(t *testing.T) {
	g := Setup{
		Soap: Params{"max_bytes_in_flight": "3000000"}, Files: Files{"scripts/Op.lua": Script("")},
		SoapConfig: `<users><user name="a" password="p"/></users>`,
	}.Start(t)
	const megabyte = 1 << 20
	right, wrong := strings.Join(Basic("a:p"), ": "), strings.Join(Basic("a:x"), ": ")
	Equal(t, statusOn(t, upload(t, g.URL, 10*megabyte, strings.Repeat("x", 10*megabyte), right)), 413)
	for _, length := range []int{100, megabyte} {
		Equal(t, statusOn(t, upload(t, g.URL, length, "", wrong)), 401)
	}
	g.Post(Envelope(SOAP11, security(token("a", "p")), "<Op/>"), Basic("proxy:x")...).Want(t, 200)

	large := func() Response { return g.Call("Op", strings.Repeat(" ", megabyte-500), Basic("a:p")...) }
	Eventually(t, "the earlier uploads are done with", func() bool { return g.Metric("tollbridge_soap_in_flight") <= 2 })
	slow := []net.Conn{upload(t, g.URL, megabyte, "<"), upload(t, g.URL, megabyte, "<")}
	Eventually(t, "the budget is used up", func() bool {
		if large().Status == 503 {
			return true
		}
		slow = append(slow, upload(t, g.URL, megabyte, "<")) // one of the two may have lost to a large call
		return false
	})
	g.Call("Op", strings.Repeat("<a/>", 50_000), Basic("a:p")...).Want(t, 503, "limit of request bytes")
	g.Call("Op", "", Basic("a:p")...).Want(t, 200)
	for _, conn := range slow {
		Must(t, conn.Close())
	}
	Eventually(t, "there is room again", func() bool { return large().Status == 200 })
}

func TestIdleConnectionsGiveWayAndRunningCallsDoNot(t *testing.T) {
	RealTime(t)
	t.Parallel()
	ocs := newSlowOCS(t)
	g := Setup{Soap: Params{"max_connections": "2"}, Files: Example(t), Diameter: Params{"remote_port": ocs.port, "server_timeout": "10"}}.Start(t)
	charge := func(reference string) net.Conn {
		body := Envelope(SOAP11, "", Operation("ChargeAmount", Payment(Subscriber, "1", reference)))
		return upload(t, g.URL, len(body), body)
	}
	first, firstRequest, idler := charge("1"), ocs.next(t), upload(t, g.URL, 100, "")
	time.Sleep(1200 * time.Millisecond) // a connection gets a second before it counts as idle
	second, secondRequest := charge("2"), ocs.next(t)
	Equal(t, statusOn(t, idler), 0)
	Equal(t, statusOn(t, charge("3")), 503)
	Equal(t, g.Metric("tollbridge_soap_connections{"), 2)
	firstRequest.answer(Success())
	secondRequest.answer(Success())
	Equal(t, statusOn(t, first)+statusOn(t, second), 400)
}

func TestScriptThatEatsTheHeapIsEnded(t *testing.T) {
	RealTime(t)
	t.Parallel()
	eaters := Files{
		"scripts/Tables.lua":   Script("local t = {} while true do pcall(function() t[#t + 1] = { #t } end) end"),
		"scripts/Strings.lua":  Script(`T = {} local s = ("x"):rep(1e6) for i = 1, 1e9 do T[i] = s .. i end`),
		"scripts/Sparse.lua":   Script("local t = {} for i = 1, 1e9 do t[i] = {} t[i][60000] = 1 end"),
		"scripts/Closures.lua": Script("local f while true do local g = f f = function() return g end end"),
	}
	files := Files{"scripts/Modest.lua": Script(`local s, t = ("x"):rep(1e5), {} for i = 1, 2000 do t[i] = s end for i = 1, 30 do n2svcd.wait(0.01) end`)}
	maps.Copy(files, eaters)
	g := Program.Start(t, []string{"GOMEMLIMIT=100MiB"}, "--config", Setup{Files: files}.Write(t))
	for name := range eaters {
		var modest sync.WaitGroup
		modest.Go(func() { g.Call("Modest", "").Want(t, 200) })
		g.Call(strings.TrimSuffix(path.Base(name), ".lua"), "").Want(t, 500, "too much memory: nothing was sent")
		modest.Wait()
	}
}

func TestAccessLog(t *testing.T) {
	peer := NewPlayback(t)
	setup := KeyedCharging(t, peer.Port)
	setup.Soap, setup.Logic = Params{"access_log": "-"}, Params{"edr_enabled": "no"}
	setup.SoapConfig += `<users><user name="shop" password="p"/></users>`
	g := setup.Start(t)
	charge := func() Response { return g.Call("ChargeAmount", Payment(Subscriber, "2", "r\n1"), Basic("shop:p")...) }
	response, requests := peer.Play(t, charge, Success(Grant(100)), Grant(100))
	charge()
	g.Post("")
	g.Stop()
	lines := strings.Split(g.Records.String(), "\n")
	Equal(t, len(lines), 4)
	Contains(t, lines[0], `{"version":1,"time":"`, response.Header.Get("X-Request-Id"), `"duration_seconds":`,
		`"user":"shop","operation":"ChargeAmount","key":"r\n1","outcome":"server_fault","replay":false`,
		fmt.Sprintf(`"session_ids":["%s","%s"],"result_codes":[2001,null]}`, requests[0].AVPs.Find(263), requests[1].AVPs.Find(263)))
	Contains(t, lines[1], `"replay":true`, `"session_ids":[]`)
	Contains(t, lines[2], `"user":"","operation":"unknown","key":"","outcome":"unauthenticated"`)
}

func TestStrictReadinessAndTheConsolesHeader(t *testing.T) {
	RealTime(t)
	port, _ := Simulate(t, nil)
	hssPort := FreePort(t)
	setup := Setup{
		Diameter: Params{"remote_port": port}, Logic: Params{"diameter_app_name_hss": "HSS"}, Files: Files{"scripts/Op.lua": "broken", "lib/unused.lua": "broken"},
		Applications: `<application name="HSS" module="DiameterApp"><parameters><parameter name="remote_host" value="127.0.0.1"/>
			<parameter name="remote_port" value="` + hssPort + `"/><parameter name="reconnect_interval" value="0.1"/></parameters></application>`,
	}
	setup.Manage = Params{"strict_readiness": "no"}
	lenient := setup.Start(t)
	Lacks(t, lenient.Get(lenient.AdminURL).Want(t, 200, "HSS has no link").Body, `ok">ready`)
	lenient.Get(lenient.AdminURL+"debug/pprof/goroutine?debug=1").Want(t, 200, "goroutine profile")
	lenient.Get(lenient.AdminURL+"debug/pprof/heap", "Authorization", "").Want(t, 401)

	setup.Manage = nil
	g := setup.Launch(t)
	g.AwaitLinks(t, 1)
	g.Get(g.AdminURL+"readyz").Want(t, 503, "no link of HSS")
	hss, _ := Program.Simulate(t, hssPort)
	g.AwaitLinks(t, 2)
	g.Get(g.AdminURL+"readyz").Want(t, 503, "Op is broken")
	Files{"scripts/Op.lua": Script("")}.Write(t, g.Dir)
	g.AwaitReady(t)
	Lacks(t, g.Get(g.AdminURL).Want(t, 200, "a Lua file of Logic was refused").Body, "not ready")
	Files{"lib/unused.lua": "return {}"}.Write(t, g.Dir)
	Eventually(t, "the console says so", func() bool { return strings.Contains(g.Get(g.AdminURL).Body, `ok">ready`) })
	hss.Kill()
	g.AwaitLinks(t, 1)
	Equal(t, g.Ready(), true)
}
