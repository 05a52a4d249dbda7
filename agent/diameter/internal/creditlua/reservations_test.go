package creditlua_test

import (
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
)

// The expected requests follow RFC 8506: sections 5.3 (an update gives all back), 5.6 (final units) and 9.1 (result codes).
func TestReservationsFollowTheRFC(t *testing.T) {
	type step struct {
		words, said string
		answers     [][]byte
	}
	do := func(words, said string, answers ...[]byte) step { return step{words, said, answers} }
	ten := do("reserve 10", "granted - 10.00 10.00 0.00")
	final := AVP(avp.FinalUnitIndication, NumberAVP(avp.FinalUnitAction, 0))
	inService := func(code uint32) []byte {
		return Success(AVP(avp.MultipleServicesCreditControl, NumberAVP(avp.ResultCode, code)))
	}
	vendors := func(code uint32) []byte {
		return AVP(avp.ExperimentalResult, NumberAVP(avp.VendorID, 10415), NumberAVP(avp.ExperimentalResultCode, code))
	}
	seconds := func(count uint32) []byte { return Success(AVP(avp.GrantedServiceUnit, NumberAVP(avp.CCTime, count))) }
	peer := NewSessionPeer(t)
	g := peer.Setup().Start(t)
	for name, c := range map[string]struct {
		steps    []step
		requests string
	}{
		"a whole life": {[]step{
			ten, do("extend 5", "granted - 5.00 15.00 0.00"), do("extend -2.5", "granted - -2.50 12.50 0.00"),
			do("charge 2.5", "granted - 2.50 10.00 2.50"), do("charge 10", "granted - 10.00 0.00 12.50"), do("extend 1", "granted - 1.00 1.00 12.50"),
			do("release", "granted - - 0.00 12.50"), do("release", "granted - - 0.00 12.50"), do("charge 1", "not_taken reservation_closed 0.00 0.00 12.50"),
		}, "I/0 asks 1000; U/1 used 0 asks 1500; U/2 used 0 asks 1250; U/3 used 250 asks 1000; U/4 used 1000; U/5 used 0 asks 100; T/6 used 0 cause 1; "},
		"never beyond what is held": {[]step{
			do("reserve 10", "granted - 10.00 10.00 0.00", Success(Grant(5000))),
			do("charge 10.01", "not_taken exceeds_reservation 0.00 10.00 0.00"), do("extend -11", "not_taken exceeds_reservation 0.00 10.00 0.00"),
			do("charge -1", "not_taken invalid - - -"), do("charge 0.001", "not_taken invalid - - -"), do("charge 1 currency=USD", "not_taken invalid - - -"),
			do("extend 92233720368547758.07", "not_taken invalid 0.00 10.00 0.00"),
			do("charge 1", "granted - 1.00 4.00 1.00", Success(Grant(400))), do("charge 5", "not_taken exceeds_reservation 0.00 4.00 1.00"),
		}, "I/0 asks 1000; U/1 used 100 asks 900; "},
		"refused at once":      {[]step{do("reserve 10", "refused insufficient_funds 0.00 - -", Result(4012))}, "I/0 asks 1000; "},
		"refused in a service": {[]step{do("reserve 10 rating_group=7", "refused insufficient_funds 0.00 - -", inService(4012))}, "I/0 asks 1000; T/1 used 0 cause 2; "},
		"a part is given back": {[]step{do("reserve 10", "refused insufficient_funds 0.00 - -", Success(Grant(300)))}, "I/0 asks 1000; T/1 used 0 cause 2; "},
		"final units": {[]step{
			do("reserve 10 partial=keep", "partial insufficient_funds 3.00 3.00 0.00", Success(Grant(300), final)),
			do("extend 1", "refused insufficient_funds 0.00 3.00 0.00"),
			do("charge 1", "granted - 1.00 2.00 1.00", Success(Grant(200), final)), do("charge 2", "granted - 2.00 0.00 3.00"), do("release", "granted - - 0.00 3.00"),
		}, "I/0 asks 1000; U/1 used 100 asks 200; T/2 used 200 cause 1; "},
		"final, with no grant": {[]step{ten, do("charge 1", "granted - 1.00 0.00 1.00", Success(final))}, "I/0 asks 1000; U/1 used 100 asks 900; T/2 used 0 cause 2; "},
		"a refused extension keeps the hold": {[]step{
			ten, do("extend 5", "refused insufficient_funds 0.00 10.00 0.00", inService(4012)),
			do("extend 5", "refused insufficient_funds 0.00 10.00 0.00", Success(Grant(1200))),
			do("extend 5 partial=keep", "partial insufficient_funds 2.00 12.00 0.00", Success(Grant(1200))),
		}, "I/0 asks 1000; U/1 used 0 asks 1500; U/2 used 0 asks 1000; U/3 used 0 asks 1500; U/4 used 0 asks 1000; U/5 used 0 asks 1500; "},
		"unless the server ends the session": {[]step{
			ten, do("extend 5", "refused insufficient_funds 0.00 0.00 0.00", Result(4012), Result(5002)), do("charge 1", "not_taken reservation_closed 0.00 0.00 0.00"),
		}, "I/0 asks 1000; U/1 used 0 asks 1500; T/2 used 0 cause 2; "},
		"4012 deducts what was used": {[]step{ten, do("charge 4", "granted - 4.00 0.00 4.00", Result(4012), Result(5002))}, "I/0 asks 1000; U/1 used 400 asks 600; T/2 used 0 cause 2; "},
		"5002 does not":              {[]step{ten, do("charge 4", "refused reservation_closed 0.00 0.00 0.00", Result(5002))}, "I/0 asks 1000; U/1 used 400 asks 600; "},
		"5012 does not say": {[]step{
			ten, do("charge 4", "", Result(5012)), do("charge 1", "not_taken in_doubt 0.00 - -"), do("extend 1", "not_taken in_doubt 0.00 - -"), do("release", "granted - - 0.00 -"),
		}, "I/0 asks 1000; U/1 used 400 asks 600; T/2 used 0 cause 1; "},
		// Table 6: the server debits before it fails an update. RFC 6733, section 7.6: a vendor's numbers are its own.
		"nor does 5030":            {[]step{ten, do("charge 4", "", Result(5030))}, "I/0 asks 1000; U/1 used 400 asks 600; "},
		"nor does a vendor's 4012": {[]step{ten, do("charge 4", "", vendors(4012))}, "I/0 asks 1000; U/1 used 400 asks 600; "},
		"a final charge": {[]step{
			ten, do("charge 4 final=true", "granted - 4.00 0.00 4.00"), do("release", "granted - - 0.00 4.00"), do("charge 1", "not_taken reservation_closed 0.00 0.00 4.00"),
		}, "I/0 asks 1000; T/1 used 400 cause 1; "},
		"final if it takes all": {[]step{
			ten, do("charge 11 final=true", "not_taken exceeds_reservation 0.00 10.00 0.00"),
			do("charge 4 final=if_all", "granted - 4.00 6.00 4.00"), do("charge 6 final=if_all", "granted - 6.00 0.00 10.00"),
		}, "I/0 asks 1000; U/1 used 400 asks 600; T/2 used 600 cause 1; "},
		"a final charge that fails is not repeated": {[]step{
			ten, do("charge 4 final=true", "", Result(4002)), do("charge 4 final=true", "not_taken in_doubt 0.00 - -"), do("release", "granted - - 0.00 -"),
		}, "I/0 asks 1000; T/1 used 400 cause 1; T/2 used 0 cause 1; "},
		"a refused release is not done": {[]step{
			ten, do("release", "refused other - 0.00 0.00", Result(5012)), do("release", "refused other - 0.00 0.00", Result(4002)),
			do("release", "granted - - 0.00 0.00", Result(5002)), do("release", "granted - - 0.00 0.00"),
		}, "I/0 asks 1000; T/1 used 0 cause 1; T/2 used 0 cause 1; T/3 used 0 cause 1; "},
		"a reserve that fails may have left a hold": {[]step{do("reserve 10", "refused other 0.00 - -", Result(5012))}, "I/0 asks 1000; T/1 used 0 cause 2; "},
		// Cause 3 is DIAMETER_BAD_ANSWER.
		"a grant in another unit": {[]step{do("reserve 10", "refused other 0.00 - -", seconds(60))}, "I/0 asks 1000; T/1 used 0 cause 3; "},
		"a later grant in another unit": {[]step{ten, do("charge 4", "granted - 4.00 0.00 4.00", seconds(60))},
			"I/0 asks 1000; U/1 used 400 asks 600; T/2 used 0 cause 3; "},
		"the server's quota": {[]step{
			do("reserve quota=server", "granted - 3.00 3.00 0.00", Success(Grant(300))), do("charge 4", "not_taken exceeds_reservation 0.00 3.00 0.00"),
			do("charge 3", "granted - 3.00 5.00 3.00", Success(Grant(500))), do("charge 1 final=true", "granted - 1.00 0.00 4.00"),
		}, "I/0 asks any; U/1 used 300 asks any; T/2 used 100 cause 1; "},
		"a quota of the server's kind": {[]step{
			do("reserve quota=server rating_group=7", "granted - 60 60 0", seconds(60)), do("charge units=45", "granted - 45 0 45", Success(Grant(500))),
		}, "I/0 asks any; U/1 used 45s asks any; T/2 used 0s cause 3; "},
		"no quota": {[]step{do("reserve quota=server", "refused insufficient_funds 0.00 - -")}, "I/0 asks any; T/1 used 0 cause 2; "},
		"3004 leaves no gap": {[]step{ten, do("charge 4", "not_taken unavailable 0.00 10.00 0.00", Result(3004)), do("charge 3", "granted - 3.00 7.00 3.00")},
			"I/0 asks 1000; U/1 used 400 asks 600; U/1 used 300 asks 700; "},
	} {
		t.Run(name, func(t *testing.T) {
			id, before := "", len(peer.Requests.String())
			for _, s := range c.steps {
				peer.Will(s.answers...)
				response := Book(g.Client, id, s.words)
				if Equal(t, s.words+": "+response.Text("said"), s.words+": "+s.said); s.said == "" {
					response.Want(t, 500, "the outcome is unknown")
				}
				if id == "" {
					id = response.Text("id")
				}
			}
			Equal(t, peer.Requests.String()[before:], c.requests)
		})
	}
}

func TestMistakesWithFinalAndQuota(t *testing.T) {
	peer := NewSessionPeer(t)
	g := peer.Setup().Start(t)
	peer.Will(Success(AVP(avp.GrantedServiceUnit, NumberAVP(avp.CCTime, 60))))
	id := Book(g.Client, "", "reserve quota=server").Want(t, 200, "<unit>seconds<").Text("id")
	for words, logged := range map[string]string{
		"extend units=1": "cannot be extended", "charge units=1 final=yes": "final must be true", "release final=true": "final",
		"reserve 5 quota=server": "neither an amount nor units", "reserve quota=client": "quota must be",
	} {
		Book(g.Client, id, words).Want(t, 500, "diameter: invalid")
		g.Log.Await(t, logged)
	}
	Equal(t, peer.Requests.String(), "I/0 asks any; ")
}
