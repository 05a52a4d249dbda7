package logging

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestAnOutageWritesFewLinesAndSaysHowManyItLeftOut(t *testing.T) {
	for _, format := range []string{"text", "json"} {
		synctest.Test(t, func(t *testing.T) {
			var out Output
			logger, err := New(&out, format, slog.LevelInfo)
			Must(t, err)
			for range 1000 {
				logger.With("app", "OCS").Error("request failed")
				logger.WarnContext(Always, "outcome unknown")
				logger.Info("traced")
			}
			logger.Error("another trouble")
			Equal(t, strings.Count(out.String(), "request failed"), linesAtOnce)
			Equal(t, strings.Count(out.String(), "outcome unknown"), 1000)
			Equal(t, strings.Count(out.String(), "traced"), 1000)
			Contains(t, out.String(), "another trouble")
			time.Sleep(2 * time.Second)
			_, summary, _ := strings.Cut(out.String(), "lines were left out")
			Contains(t, summary, "request failed", "900")
		})
	}
}
