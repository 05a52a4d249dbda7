package edr

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

var quiet = slog.New(slog.DiscardHandler)

func newEvents(dir string, format Format, columns ...string) *Events {
	s := Stream{Key: "s", Directory: dir, MaxRecords: 3, MaxAge: time.Hour, Format: format, Columns: columns}
	return NewEvents("EDR", s, []Stream{s}, quiet, prometheus.NewRegistry())
}

func eventLine(stream, fields string) []byte {
	return fmt.Appendf(nil, `{"version":1,"time":"2026-12-31T23:59:59.123456Z","request_id":"r-1","event":"SALE","stream":%q,"fields":%s}`+"\n", stream, fields)
}

func writeEvents(t *testing.T, e *Events, count int, stream, fields string) {
	for range count {
		_, err := e.Writer("s").Write(eventLine(stream, fields))
		Must(t, err)
	}
}

// collect takes the files away, and gives their names and contents.
func collect(t *testing.T, dir string) (names, contents []string) {
	paths, err := filepath.Glob(dir + "/[^.]*")
	Must(t, err)
	for _, path := range paths {
		names, contents = append(names, filepath.Base(path)), append(contents, ReadFile(t, path))
		Must(t, os.Remove(path))
	}
	return names, contents
}

func TestACallersTextAddsNeitherAFieldNorALine(t *testing.T) {
	const fields = `{"note":"a|AMOUNT=9\n#FOOTER|\u2028%41é","a.b":1,"a":{"b":[true,null,"=1+1"]},"x=y|":"-1.50"}`
	for format, want := range map[Format]string{
		EDR: "2026-12-31 23:59:59.123<r-1>SALE|a%2Eb=1|a.b.1=true|a.b.3=%3D1+1|note=a%7CAMOUNT%3D9%0A#FOOTER%7C%E2%80%A8%2541é|x%3Dy%7C=-1.50\n",
		CSV: "version,time,request_id,event,note,a.b.3,fields\n" +
			"1,2026-12-31T23:59:59.123Z,r-1,SALE,a|AMOUNT=9%0A#FOOTER|%E2%80%A8%2541é,'=1+1,a%252Eb=1|a.b.1=true|x%253Dy%257C=-1.50\n",
		JSON: string(eventLine("", fields)),
	} {
		dir := t.TempDir()
		e := newEvents(dir, format, "note", "a.b.3")
		writeEvents(t, e, 1, "", fields)
		Must(t, e.Close())
		names, contents := collect(t, dir)
		if format == EDR {
			header, rest, _ := strings.Cut(contents[0], "\n")
			Contains(t, header, "#HEADER|FILENAME="+names[0]+"|TIME_START=20", "|HOSTNAME="+host)
			Contains(t, rest, want+"#FOOTER|TIME_FINISH=", fmt.Sprintf("|NUM_EDRS=1|NUM_BYTES=%d\n", len(header)+1+len(want)))
		} else {
			Equal(t, contents[0], want)
		}
		Equal(t, regexp.MustCompile(`^s_[^_]+_20\d{18}_\d+\.`+string(format)+`$`).MatchString(names[0]), true)
	}
}

func TestAFileIsSeenOnlyOnceItIsFullOrOld(t *testing.T) {
	dir := t.TempDir()
	e := newEvents(dir, EDR)
	writeEvents(t, e, 4, "", "{}")
	for _, step := range []struct {
		later time.Duration
		want  string
	}{{0, "NUM_EDRS=3|"}, {time.Minute, ""}, {time.Hour, "NUM_EDRS=1|"}, {2 * time.Hour, ""}} {
		Must(t, e.tend(time.Now().Add(step.later), true))
		_, contents := collect(t, dir)
		Equal(t, len(contents), min(1, len(step.want)))
		Contains(t, strings.Join(contents, ""), step.want)
	}
}

func TestAFileThatAKillHasLeftIsClosedButNotOneInUse(t *testing.T) {
	for _, tail := range []string{"", "2026-12-31 23:5", "#FOOTER|TIME", "#FOOTER|TIME_FINISH=then|NUM_EDRS=2|NUM_BYTES=1\n"} {
		dir := t.TempDir()
		killed, next := newEvents(dir, EDR), newEvents(dir, EDR)
		writeEvents(t, killed, 2, "", "{}")
		Must(t, next.tend(time.Now(), true))
		names, _ := collect(t, dir)
		Equal(t, len(names), 0)

		file := killed.open["s"]
		_, err := file.WriteAt([]byte(tail), file.size)
		Must(t, errors.Join(err, file.Close()))
		Must(t, next.tend(time.Now(), true))
		_, contents := collect(t, dir)
		Equal(t, strings.Count(contents[0], "\n"), 4)
		Contains(t, contents[0], "SALE\n#FOOTER|TIME_FINISH=20", "|NUM_EDRS=2|")
	}
}

func TestAScriptCannotWriteToThePaymentsOrNameAPath(t *testing.T) {
	dir := t.TempDir()
	e := newEvents(dir, EDR)
	for _, stream := range []string{"payments", "../up", "audit"} {
		writeEvents(t, e, 1, stream, "{}")
	}
	Must(t, e.Close())
	names, contents := collect(t, dir)
	Equal(t, len(names), 2)
	Contains(t, names[0], "audit_")
	Contains(t, contents[1], "SALE|#stream=payments\n", "SALE|#stream=../up\n")
}

func TestARecordThatCannotBeWrittenIsNotTakenAndRaisesTheAlarm(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "edr")
	Must(t, os.WriteFile(dir, nil, 0o600))
	e := newEvents(dir, EDR)
	written, err := e.Writer("s").Write(eventLine("", "{}"))
	Equal(t, written == 0 && err != nil && e.IsFailing(), true)
	Must(t, os.Remove(dir))
	writeEvents(t, e, 1, "", "{}")
	Must(t, e.Close())
	_, contents := collect(t, dir)
	Contains(t, contents[0], "NUM_EDRS=1|")
}
