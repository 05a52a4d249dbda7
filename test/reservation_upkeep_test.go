package test

import (
	"path/filepath"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestUpkeepOfReservationsAsTimePasses(t *testing.T) {
	t.Parallel()
	files := BookingFiles()
	files["tests/upkeep_test.lua"] = ReadFile(t, "testdata/upkeep_test.lua")
	config := Setup{Files: files, Diameter: Params{}}.Write(t)
	Contains(t, Tollbridge(t, filepath.Dir(config), 0, "test"), "10 passed")
}

func TestReleaseIsListedOnlyWhenTheGatewayGivesUp(t *testing.T) {
	t.Parallel()
	peer := NewSessionPeer(t)
	g := peer.Setup().Start(t)
	id := Book(g.Client, "", "reserve 10 reference=r").Text("id")
	answers := [][]byte{Result(3002), Result(3002)}
	for range 60 {
		answers = append(answers, Result(5012))
	}
	peer.Will(answers...)
	for range 30 {
		Lacks(t, Book(g.Client, id, "release").Body, "granted")
	}
	Equal(t, len(g.Outcomes(t)), 0)
	for range 32 {
		Lacks(t, Book(g.Client, id, "release").Body, "granted")
	}
	g.Get(g.AdminURL+"api/outcomes/"+g.AwaitOutcome(t, "r", "unknown")).Want(t, 200, "reservation:release", "refused the release 60 times")
	Equal(t, len(g.Outcomes(t)), 1)

	// The funds are still held, so only the server's word makes a release done.
	peer.Will(Result(5012))
	Lacks(t, Book(g.Client, id, "release").Body, "granted")
	Book(g.Client, id, "release").Want(t, 200, "granted")
}
