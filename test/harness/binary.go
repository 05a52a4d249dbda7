package harness

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/tollbridge/tollbridge/examples"
	"github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
)

// Root returns the top of the repository.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// Binary is the path of a built tollbridge.
type Binary string

// Main builds the binary into a folder of its own, far from the sources, and runs the tests.
func Main(m *testing.M, binary *Binary) int {
	dir, err := os.MkdirTemp("", "tollbridge")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	*binary = Binary(filepath.Join(dir, "tollbridge"))
	if output, err := testkit.Try(Root(), "go", "build", "-o", string(*binary), "./cmd/server"); err != nil {
		fmt.Println(output, err)
		return 1
	}
	return m.Run()
}

// Instance is a gateway run by the real binary.
type Instance struct {
	*testkit.Process
	Client
}

// Start runs a command that starts a gateway, and waits until it listens.
func (b Binary) Start(t testing.TB, env []string, args ...string) *Instance {
	t.Helper()
	return b.StartIn(t, t.TempDir(), env, args...)
}

// StartIn is Start in a given folder.
func (b Binary) StartIn(t testing.TB, dir string, env []string, args ...string) *Instance {
	t.Helper()
	cmd := exec.Command(string(b), args...)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), env...)
	process := testkit.Start(t, cmd)
	instance := &Instance{Process: process}
	instance.Client = NewClient(t, instance.URLOf(t, "(?:soap|rest)"), instance.URLOf(t, "admin"))
	if match := passwordFile.FindStringSubmatch(process.String()); match != nil {
		instance.PasswordFile = match[1]
	}
	return instance
}

// URLOf waits until a port such as "rest" listens.
func (i *Instance) URLOf(t testing.TB, what string) string {
	t.Helper()
	found := i.Find(t, what+` listening.*url\W+(https?://[^"\s]+)`)
	return strings.NewReplacer("[::]", "127.0.0.1", "0.0.0.0", "127.0.0.1").Replace(found)
}

// passwordFile reads a log in either format.
var passwordFile = regexp.MustCompile(`admin listening.*password_file"?[=:]"?([^"\n]+)`)

// Simulate runs the simulated OCS on a port, or on a free one for "0", and returns the port too.
func (b Binary) Simulate(t testing.TB, port string, args ...string) (*testkit.Process, string) {
	t.Helper()
	process := testkit.Start(t, exec.Command(string(b), append([]string{"simulate", "--listen", "127.0.0.1:" + port}, args...)...))
	return process, process.Find(t, `address=127.0.0.1:(\d+)`)
}

// Simulate runs the simulated OCS in this process, and returns its port and ledger.
func Simulate(t testing.TB, balances map[string]string) (string, *testkit.Output) {
	t.Helper()
	accounts, err := ocs.NewAccounts(balances)
	testkit.Must(t, err)
	return SimulateWith(t, ocs.Options{Accounts: accounts})
}

// SimulateWith is Simulate with more options.
func SimulateWith(t testing.TB, options ocs.Options) (string, *testkit.Output) {
	t.Helper()
	listener, ledger := testkit.Listen(t), new(testkit.Output)
	options.Host = "ocs.example.net"
	options.Realm = "example.net"
	options.Ledger = ledger
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	go func() { _ = ocs.Serve(t.Context(), listener, options) }()
	return testkit.Port(listener), ledger
}

// Ledger reads a simulator's entries.
func Ledger(t testing.TB, text string) []ocs.Entry {
	t.Helper()
	var entries []ocs.Entry
	for line := range strings.Lines(text) {
		var entry ocs.Entry
		testkit.Must(t, json.Unmarshal([]byte(line), &entry))
		entries = append(entries, entry)
	}
	return entries
}

// Example returns the Lua files of the charging example.
func Example(t testing.TB) testkit.Files {
	t.Helper()
	paths, err := fs.Glob(examples.Files, "charging/*/*.lua")
	testkit.Must(t, err)
	files := testkit.Files{}
	for _, path := range paths {
		content, err := examples.Files.ReadFile(path)
		testkit.Must(t, err)
		files[strings.TrimPrefix(path, "charging/")] = string(content)
	}
	return files
}

// Payment gives the arguments of the example's ChargeAmount and RefundAmount.
func Payment(msisdn, amount, reference string) string {
	return fmt.Sprintf("<msisdn>%s</msisdn><amount>%s</amount><reference>%s</reference>", msisdn, amount, reference)
}

// ParlayWSDL is the folder with a stand-in for the WSDL that the Parlay X example needs.
func ParlayWSDL() string { return filepath.Join(Root(), "test/testdata/parlayx") }

// ParlayPayment gives the arguments of the Parlay X example's chargeAmount and refundAmount.
func ParlayPayment(msisdn, amount, reference string) string {
	return fmt.Sprintf("<endUserIdentifier>tel:+%s</endUserIdentifier><charge><description>A game</description><amount>%s</amount></charge>"+
		"<referenceCode>%s</referenceCode>", msisdn, amount, reference)
}
