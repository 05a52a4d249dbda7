package harness

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tollbridge/tollbridge/internal/testkit"
)

// StartCAMARA runs the CAMARA example with this XML added to its server's <config>.
func (b Binary) StartCAMARA(t testing.TB, ocsPort, config string) *Instance {
	t.Helper()
	dir := t.TempDir()
	testkit.Must(t, os.CopyFS(dir, os.DirFS(filepath.Join(Root(), "examples/camara"))))
	xml := testkit.ReadFile(t, filepath.Join(dir, "n2svcd.xml"))
	testkit.Files{"n2svcd.xml": strings.Replace(xml, "<handlers>", config+"<handlers>", 1)}.Write(t, dir)
	g := b.StartIn(t, dir, []string{"REST_PORT=0", "ADMIN_PORT=0", fmt.Sprint("OCS_PORT=", ocsPort)}, "serve", "--config", "n2svcd.xml")
	g.RestURL = g.URL
	g.AwaitReady(t)
	return g
}
