package keeper

import (
	"fmt"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/internal/testkit"
)

func TestWhatAServersRequestDoesToAReservation(t *testing.T) {
	now := time.Now()
	r := reservation.New("", "OCS", "s", reservation.Terms{Unit: credit.Events})
	r.Expires = now.Add(time.Hour)
	testkit.Equal(t, fmt.Sprint(react(r, diam.ReAuth, now)), "2002 true")
	r.Steps = []reservation.Step{{Lease: now.Add(time.Second)}}
	testkit.Equal(t, fmt.Sprint(react(r, diam.ReAuth, now)), "2001 false")
	testkit.Equal(t, fmt.Sprint(react(r, diam.AbortSession, now)), "2001 true")
	testkit.Equal(t, fmt.Sprint(react(r, diam.ReAuth, now)), "5002 false")
}
