package logic

import "github.com/tollbridge/tollbridge/internal/overload"

// Urgency decides how a call's requests stand in line at a server that is at its limit.
type Urgency struct {
	// IsBackground is set by a service that nobody waits for.
	IsBackground bool
	// WasTurnedAway says that the call's last request got no place.
	WasTurnedAway bool

	isUpkeep bool
	// lastGate has let the call in before. Work there would be wasted if the call were refused now.
	lastGate *overload.Gate
}

// Enter waits for a request's place at a server. finishes is set for one that completes or undoes earlier work.
func (c *Call) Enter(gate *overload.Gate, finishes bool) (*overload.Place, error) {
	mustFinish := c.isUpkeep || c.Log.HasPaid()
	claim := overload.Claim{User: c.User, Rank: overload.Starting, Deadline: c.Deadline, IsPatient: c.IsBackground || mustFinish}
	switch {
	case mustFinish, c.lastGate == gate, finishes && !c.IsBackground:
		claim.Rank = overload.Finishing
	case c.IsBackground:
		claim.Rank = overload.Background
	}
	place, err := gate.Enter(claim)
	c.WasTurnedAway = err != nil
	if err == nil {
		c.lastGate = gate
	}
	return place, err
}
