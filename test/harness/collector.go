package harness

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/tollbridge/tollbridge/internal/testkit"
)

// EdrApp gives the XML of one that writes the stream of payments as CSV.
func EdrApp(directory, attributes string) string {
	return `<application name="EDR" module="EdrApp"><parameters><parameter name="default_edr_directory" value="` + directory + `"/></parameters>
		<config><streams><stream key="payments" format="csv" ` + attributes + `/></streams></config></application>`
}

// Collector takes the files of such a stream away, as a mediation system does.
type Collector struct {
	Directory string
	// Records has each by its columns' names. Files counts the files.
	Records []map[string]string
	Files   int
}

// Collect fails the test at a number that is repeated or left out.
func (c *Collector) Collect(t testing.TB) {
	t.Helper()
	paths, err := filepath.Glob(c.Directory + "/payments_*.csv")
	testkit.Must(t, err)
	for _, path := range paths {
		number, _ := strconv.Atoi(strings.Split(filepath.Base(path), "_")[1])
		if number > c.Files+1 && c.isThere(c.Files+1) {
			return // that one came while the folder was being read
		}
		c.Files++
		testkit.Equal(t, number, c.Files)
		lines, err := csv.NewReader(strings.NewReader(testkit.ReadFile(t, path))).ReadAll()
		testkit.Must(t, err)
		for _, cells := range lines[1:] {
			record := map[string]string{}
			for i, name := range lines[0] {
				record[name] = cells[i]
			}
			c.Records = append(c.Records, record)
		}
		testkit.Must(t, os.Remove(path))
	}
}

func (c *Collector) isThere(number int) bool {
	paths, _ := filepath.Glob(fmt.Sprintf("%s/payments_%010d_*.csv", c.Directory, number))
	return len(paths) > 0
}
