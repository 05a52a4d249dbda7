package soap

import (
	"fmt"
	"log/slog"
	"testing"
	"testing/fstest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/calls"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/logic"
)

func TestKeyMustFitTheSchemaOfItsHeader(t *testing.T) {
	for _, target := range echoServer(t, 0).Targets() {
		if target.declaredHeader("Tenant") != nil {
			Must(t, target.CheckReplayKey("header:Tenant"))
			Contains(t, fmt.Sprint(target.CheckReplayKey("header:Tenant.id")), "id")
			return
		}
	}
	t.Fatal("no operation has the header")
}

func TestEditThatGivesAKeyWhichNoRequestHasIsRefused(t *testing.T) {
	s := echoServer(t, 0)
	s.Replay = &calls.Guard{}
	script := `return require("n2.n2svcd").handler(function() end, { replay_key = "referenceCode" })`
	edited, err := logic.New(logic.Options{
		Scripts: logic.Folder{FS: fstest.MapFS{"Order.lua": {Data: []byte(script)}}},
		Timeout: time.Minute, MaxConcurrent: 1, Logger: slog.New(slog.DiscardHandler), Registerer: prometheus.NewRegistry(),
	})
	Must(t, err)
	Contains(t, fmt.Sprint(s.VetKeys(s.endpoints[0].Engine, edited.Catalog()).Err()), "referenceCode")
}
