package test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func runBatch(t *testing.T, url, dir string, status int, args ...string) string {
	t.Helper()
	return Tollbridge(t, dir, status, append([]string{"batch", "ChargeAmount", "fees.csv", "--url", url}, args...)...)
}

func startForBatch(t *testing.T) (*Gateway, *Output) {
	port, ledger := Simulate(t, map[string]string{Subscriber: "100", "2": "0"})
	files := Example(t)
	files["scripts/Unkeyed.lua"] = Annotated("---@class A\n---@field a string\n---@param args A\n---@return A", "return args")
	files["scripts/Kinds.lua"] = strings.TrimSuffix(Annotated(EveryKind, "return args"), ")") + `, { replay_key = "text" })`
	return Setup{Files: files, Diameter: Params{"remote_port": port}, Handler: `json="yes"`}.Start(t), ledger
}

func TestBatchChargesASpreadsheetOnceHoweverOftenItRuns(t *testing.T) {
	g, ledger := startForBatch(t)
	dir := Files{"fees.csv": "\ufeffFees for December;;;\r\n\r\nMSISDN;Amount;Reference;Name\r\n" +
		Subscriber + ";1,50;=dec-1;Ana\r\n;;;\r\n2;1,50;dec-2;Rui\r\n" + Subscriber + ";2;dec-3;Eva\r\n"}.Write(t, t.TempDir())
	Contains(t, runBatch(t, g.URL, dir, 1), `line 3: the column "Name" is not one of the arguments`, "--ignore")
	Contains(t, runBatch(t, g.URL, dir, 0, "--ignore", "name", "--check"), "ChargeAmount: 3")
	Equal(t, ledger.String(), "")
	for range 2 {
		Contains(t, runBatch(t, g.URL, dir, 1, "--ignore", "name", "--parallel", "1"), "done          2", "refused       1", "1 of 3 rows are not done")
		Contains(t, ReadFile(t, dir+"/fees.results.csv"), "\n4,'=dec-1,done,", "\n6,dec-2,refused,Client,The balance is too low,", "InsufficientFunds")
	}
	Must(t, os.Remove(dir+"/fees.results.csv"))
	runBatch(t, g.URL, dir, 1, "--ignore", "name")
	Equal(t, spellLedger(t, ledger), "debit 1.5, debit 2")
	Contains(t, runBatch(t, g.URL, dir, 1, "--ignore", "name", "--results", "fees.csv"), "is not a file of results")
	ReplaceIn(t, dir+"/fees.csv", "dec-3", "dec-4")
	Contains(t, runBatch(t, g.URL, dir, 1, "--ignore", "name"), "rows that have changed since")
}

func TestBatchSendsNothingIfOneRowIsWrong(t *testing.T) {
	g, ledger := startForBatch(t)
	good := "msisdn,amount,reference\n" + Subscriber + ",1,a\n"
	for row, want := range map[string]string{
		"2,one,b": "not an amount", "2,1.250,b": "--decimal-mark", "2,1,": "reference", "2,1,a": "also that of line 2",
		"1.55556E+10,1,b": "dropped digits", "2,1,50,b": "column 4 has a value", "Total,1,": "reference", "2,1," + strings.Repeat("k", 2000): "too long",
	} {
		output := runBatch(t, g.URL, Files{"fees.csv": good + row + "\n"}.Write(t, t.TempDir()), 1)
		Contains(t, strings.Replace(output, ": line 3", ":3", 1), "fees.csv:3: ", want)
	}
	dir := Files{"a.csv": "a\nx\n"}.Write(t, t.TempDir())
	Contains(t, Tollbridge(t, dir, 1, "batch", "Unkeyed", "a.csv", "--url", g.URL), "has no replay key")
	Contains(t, Tollbridge(t, dir, 1, "batch", "ChargeAmont", "a.csv", "--url", g.URL), "ChargeAmount")
	Equal(t, ledger.String(), "")
	Equal(t, g.Metric(`tollbridge_soap_requests_total{operation="ChargeAmount",`), 0)
}

func TestBatchGivesEachCellItsType(t *testing.T) {
	g, _ := startForBatch(t)
	dir := Files{"a.csv": "text,on,small,large,exact,ratio,tag,price.#text,price.@unit\n007,TRUE,7,9007199254740993,\"1,234.50\",0.5,x,2,EUR\n"}.Write(t, t.TempDir())
	Tollbridge(t, dir, 0, "batch", "Kinds", "a.csv", "--url", g.URL)
	Contains(t, strings.ReplaceAll(ReadFile(t, dir+"/a.results.csv"), `""`, `"`),
		`"text":"007"`, `"on":true`, `"small":7`, `"large":"9007199254740993"`, `"exact":"1234.50"`, `"ratio":0.5`, `"tag":["x"]`, `"@unit":"EUR"`)
}

func TestBatchNamesTheRowsInDoubt(t *testing.T) {
	peer := NewSessionPeer(t)
	g := Setup{Files: Example(t), Diameter: Params{"remote_port": peer.Port}, Handler: `json="yes"`}.Start(t)
	dir := Files{"fees.csv": "msisdn,amount,reference\n1,1,a\n2,1,b\n"}.Write(t, t.TempDir())
	peer.Will(Result(2001), Result(5012))
	Contains(t, runBatch(t, g.URL, dir, 1, "--parallel", "1"), "in_doubt      1", "may have been carried out", `fees.csv:3: key "b"`)
	g.Settle(g.AwaitOutcome(t, "b", "unknown"), `{"carried_out": true}`).Want(t, 200)
	Contains(t, runBatch(t, g.URL, dir, 0), "done          2")
	Equal(t, len(PaymentsOf(t, g.Client)), 2)
}

func TestBatchWaitsAsItIsToldAndTrustsOnlyTheGatewaysRefusals(t *testing.T) {
	t.Parallel()
	g, ledger := startForBatch(t)
	target, err := url.Parse(g.URL)
	Must(t, err)
	var times []time.Time
	var answer atomic.Pointer[func(http.ResponseWriter, *http.Request)]
	onward := httputil.NewSingleHostReverseProxy(target)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/ChargeAmount" {
			onward.ServeHTTP(w, r)
			return
		}
		(*answer.Load())(w, r)
	}))
	defer proxy.Close()
	dir := Files{"fees.csv": "msisdn,amount,reference\n" + Subscriber + ",1,a\n" + Subscriber + ",2,b\n"}.Write(t, t.TempDir())
	refuse := func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "2")
		w.WriteHeader(http.StatusTooManyRequests)
		fmt.Fprint(w, `{"code": "Server", "detail": "too fast"}`)
	}
	answer.Store(&refuse)
	Contains(t, runBatch(t, proxy.URL, dir, 1, "--patience", "0s"), "not_sent      2", "too fast")
	answer.Store(new(func(w http.ResponseWriter, r *http.Request) {
		onward.ServeHTTP(httptest.NewRecorder(), r)
		http.Error(w, "upstream timed out", http.StatusServiceUnavailable)
	}))
	Contains(t, runBatch(t, proxy.URL, dir, 1, "--patience", "0s", "--parallel", "1"), "in_doubt      1", "not_sent      1")
	answer.Store(new(func(w http.ResponseWriter, r *http.Request) {
		if times = append(times, time.Now()); len(times) == 1 {
			refuse(w, r)
		} else {
			onward.ServeHTTP(w, r)
		}
	}))
	runBatch(t, proxy.URL, dir, 0, "--parallel", "1")
	proxy.Close()
	Equal(t, times[1].Sub(times[0]) >= 2*time.Second, true)
	Equal(t, spellLedger(t, ledger), "debit 1, debit 2")
}
