//go:build compat

package compat

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestValuesAndTimersSurviveAnUpgrade(t *testing.T) {
	onEachStore(t, scenarios{
		"values":          valuesAreKept,
		"waiting timers":  waitingTimersFireOnce,
		"unknown firings": unknownFiringsCanBeSettled,
	})
}

func valuesAreKept(t *testing.T, d *deployment) {
	old := d.startOld(t)
	call(old, "SetSample", "").Want(t, 200)
	call(old, "Count", "").Want(t, 200, "<value>1<")
	call(old, "Set", "<key>for-ever</key><value>a</value>").Want(t, 200)
	call(old, "Set", "<key>for-an-hour</key><value>b</value><ttl>3600</ttl>").Want(t, 200)
	call(old, "Set", "<key>brief</key><value>c</value><ttl>3</ttl>").Want(t, 200)
	Equal(t, stored(t, old, "brief"), "c")

	now := d.upgrade(t, old)
	Eventually(t, "the brief value has expired", func() bool { return stored(t, now, "brief") == "" })
	call(now, "Add", "<key>brief</key><value>x</value>").Want(t, 200, "<added>true<")
	call(now, "Add", "<key>for-ever</key><value>x</value>").Want(t, 200, "<added>false<")
	Equal(t, stored(t, now, "for-ever"), "a")
	Equal(t, stored(t, now, "for-an-hour"), "b")
	call(now, "GetSample", "").Want(t, 200)
	call(now, "Count", "").Want(t, 200, "<value>2<")
}

func waitingTimersFireOnce(t *testing.T, d *deployment) {
	old := d.startOld(t)
	setTimer(t, old, "in-an-hour", 3600, "9")
	setTimer(t, old, "first", 3, "1.25")
	setTimer(t, old, "second", 4, "2")
	stop(t, old)
	Equal(t, d.peer.count("first"), 0)

	now := d.startNew(t)
	awaitFiring(t, now, "first")
	awaitFiring(t, now, "second")
	wantFiredOnce(t, now, "first")
	wantFiredOnce(t, now, "second")
	Equal(t, d.peer.payments("first"), "debit 125")
	Equal(t, d.peer.payments("second"), "debit 200")
	Equal(t, cancelTimer(t, now, "in-an-hour"), true)
	Equal(t, d.peer.count("in-an-hour"), 0)
}

func unknownFiringsCanBeSettled(t *testing.T, d *deployment) {
	old := d.startOld(t)
	before := map[string]outcome{}
	// The unsettled one comes first, so the new replica has tried it again by the time that the others have fired.
	for _, id := range []string{"unsettled", "carried-out", "not-carried-out"} {
		d.peer.withhold(id)
		setTimer(t, old, id, 0, "2.50")
		before[id] = awaitListed(t, old, d.peer.await(t, id), "unknown")
		Equal(t, before[id].User+" "+before[id].Operation, "a timer:Logic/Renew")
	}

	now := d.upgrade(t, old)
	for id, shown := range before {
		wantSameOutcome(t, awaitListed(t, now, d.peer.await(t, id), "unknown"), shown)
	}
	settled := []string{"carried-out", "not-carried-out"}
	for _, id := range settled {
		now.Settle(before[id].ID, settlements[id].body).Want(t, 200)
	}
	for _, id := range settled {
		awaitFiring(t, now, id)
		wantFiredOnce(t, now, id)
		Equal(t, d.peer.payments(id), settlements[id].payments)
	}
	Equal(t, stored(t, now, "fired/unsettled"), "")
	Equal(t, d.peer.payments("unsettled"), "debit 250")
	Eventually(t, "only the unsettled firing is listed", func() bool { return listedIDs(t, now) == before["unsettled"].ID })
}
