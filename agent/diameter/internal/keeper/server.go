package keeper

import (
	"context"
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/store"
)

// This file has what a server starts: its requests about a session, and its own restart.

// Serve answers a Re-Auth-Request or an Abort-Session-Request for a reservation. For any other request it reports false, and does nothing.
func (k *Keeper) Serve(app string, request *codec.Message, reply func(result uint32, avps []*diam.AVP) bool) bool {
	command := request.Header.CommandCode
	session := string(request.AVPs.Find(avp.SessionID))
	key, ours := reservation.KeyOfSession(session)
	if !ours || command != diam.ReAuth && command != diam.AbortSession {
		return false
	}
	upkeep, result := k.upkeep(), uint32(diam.UnknownSessionID)
	err := k.edit(key, k.Store.Commit, func(r *reservation.Reservation) (changed bool) {
		result = diam.UnknownSessionID
		if r.SessionID == session && r.App == app {
			result, changed = react(r, command, k.Now())
		}
		return changed
	})
	if err != nil {
		result = diam.UnableToComply
	}
	if dictionary := k.Apps[app].Dictionary; upkeep.Trace != nil {
		upkeep.Trace.Add(trace.PeerRequest, dictionary.Title(request), dictionary.Format(request))
		upkeep.Trace.Add(trace.PeerAnswer, fmt.Sprint(result), "")
	}
	reply(result, nil)
	if result/1000 == 2 {
		_, err = k.CatchUp(upkeep, key)
	}
	k.endUpkeep(upkeep, err)
	return true
}

// react follows RFC 8506, section 5.5, and RFC 6733, section 8.5.
func react(r *reservation.Reservation, command uint32, now time.Time) (result uint32, changed bool) {
	switch {
	case command == diam.AbortSession && !r.IsClosed():
		r.Abort(now)
		return diam.Success, true
	case r.IsOver(now):
		return diam.UnknownSessionID, false
	case r.IsBusy(now):
		return diam.Success, false // the request that is out serves as the update
	}
	r.Reauthorize(now)
	return diam.LimitedSuccess, true
}

// stateOf gives the highest Origin-State-Id known of a reservation's server, or 0.
func (k *Keeper) stateOf(r *reservation.Reservation) uint32 {
	if r.Server == nil || k.Apps[r.App] == nil {
		return 0
	}
	return k.Apps[r.App].States()[strings.ToLower(r.Server.Host)]
}

// watchEvery is how soon after a server's restart its reservations are listed, if nobody uses them.
const watchEvery = 2 * time.Second

// watchServers looks at every reservation whenever a server shows an Origin-State-Id that is new to this process.
func (k *Keeper) watchServers(ctx context.Context) {
	known := map[string]map[string]uint32{}
	ticker := time.NewTicker(watchEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		for name, app := range k.Apps {
			states := app.States()
			maps.DeleteFunc(states, func(_ string, state uint32) bool { return state == 0 })
			if !maps.Equal(states, known[name]) && k.Store.WasUsable() && k.findOrphans(ctx) == nil {
				known[name] = states
			}
		}
	}
}

// findOrphans loads each reservation whose server has restarted, which lists it. Every open one is due at some time.
func (k *Keeper) findOrphans(ctx context.Context) error {
	const page = 256
	after, farAhead := store.Beginning(store.Reservation), k.Now().AddDate(2, 0, 0)
	for ctx.Err() == nil {
		all, isFull, err := k.Store.Due(after, farAhead, page)
		for _, listed := range all {
			after = listed.Position
			if r, _ := reservation.Decode(listed.Value); err == nil && r != nil && r.HasLostItsServer(k.stateOf(r)) {
				_, err = k.Load(listed.Key)
			}
		}
		if err != nil || !isFull {
			return err
		}
	}
	return ctx.Err()
}
