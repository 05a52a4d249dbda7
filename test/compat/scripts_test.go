//go:build compat

package compat

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// scripts are what a site has beside the starter's. They may use only what every release with a StoreApp has.
// The fixtures have calls of theirs that are yet to resume, so their steps must stay as they are.
var scripts = Files{
	"scripts/PayAndFail.lua": keyed(stateScript(`require("charging").pay("DIRECT_DEBITING", args) error("a typo")`)),

	"scripts/Count.lua":     stateScript(`return { value = store.update("count", function(n) return (n or 0) + 1 end) }`),
	"scripts/Get.lua":       stateScript(`return { value = store.get(args.key) }`),
	"scripts/Set.lua":       stateScript(`store.set(args.key, args.value, tonumber(args.ttl or ""))`),
	"scripts/Add.lua":       stateScript(`return { added = store.add(args.key, args.value) }`),
	"scripts/SetSample.lua": stateScript(`store.set("sample", ` + sample + `)`),
	"scripts/GetSample.lua": stateScript(wantSample + `want_sample(store.get("sample"))`),

	"scripts/SetTimer.lua":    stateScript(`timer.set(args.id, tonumber(args.seconds), "Renew", { amount = args.amount, sample = ` + sample + ` })`),
	"scripts/CancelTimer.lua": stateScript(`return { waiting = timer.cancel(args.id) }`),
	// The debit comes first, so that a firing can resume. A replay key would hide a second debit, but not a second count.
	"timers/Renew.lua": stateScript(wantSample + `want_sample(args.sample)
		local result = credit.debit { msisdn = "` + subscriber + `", amount = args.amount, currency = "EUR", reference = request.id }
		if result.status ~= "granted" then error(result.message) end
		store.update("fired/" .. request.id, function(n) return (n or 0) + 1 end)`),
	"scripts/SetFailingTimer.lua": stateScript(`timer.set(args.id, 0, "Fail")`),
	"timers/Fail.lua":             Script(`error("a typo")`),
}

// deliveringScripts need release 0.3.0.
var deliveringScripts = Files{
	"scripts/Deliver.lua": `local rest = require "n2.n2svcd.rest_agent" ` + Script(`return { id = rest.deliver { path = "events", content = args.content } }`),
}

// order is a keyed script whose contract gives its key a type.
func order(typeOfKey string) string {
	return `local n2svcd, charging = require "n2.n2svcd", require "charging"
---@param args { msisdn: string, amount: string, number: ` + typeOfKey + ` }
local function handler(args)
	return charging.pay("DIRECT_DEBITING", { msisdn = args.msisdn, amount = args.amount, reference = "order" })
end
return n2svcd.handler(handler, { replay_key = "number" })`
}

const (
	// sample has each kind of value and of key that can be stored.
	sample     = `{ 1.5, "\255\0", [true] = false, ["1"] = { 2^53, -0.1 } }`
	wantSample = `local function want_sample(v)
		assert(#v == 2 and v[1] == 1.5 and v[2] == "\255\0" and v[true] == false and v["1"][1] == 2^53 and v["1"][2] == -0.1, "the sample has changed")
	end `
)

func stateScript(body string) string {
	return `local store, timer, credit = require "tollbridge.store", require "tollbridge.timer", require "tollbridge.credit" ` + Script(body)
}

func keyed(script string) string {
	return strings.TrimSuffix(script, ")") + `, { replay_key = "reference" })`
}

// stored returns a stored value as text, or "" if there is none.
func stored(t *testing.T, g *Instance, key string) string {
	t.Helper()
	return call(g, "Get", "<key>"+key+"</key>").Want(t, 200).Text("value")
}

// setTimer sets a timer that debits an amount, with its id as the reference.
func setTimer(t *testing.T, g *Instance, id string, seconds float64, amount string) {
	t.Helper()
	call(g, "SetTimer", fmt.Sprintf("<id>%s</id><seconds>%v</seconds><amount>%s</amount>", id, seconds, amount)).Want(t, 200)
}

// cancelTimer reports whether the timer was waiting.
func cancelTimer(t *testing.T, g *Instance, id string) bool {
	t.Helper()
	return call(g, "CancelTimer", "<id>"+id+"</id>").Want(t, 200, "<waiting>").Text("waiting") == "true"
}

// timerEntry is a line of the list of timers and deliveries.
type timerEntry struct {
	ID     string `json:"id"`
	App    string `json:"app"`
	Script string `json:"script"`
	User   string `json:"user"`
	State  string `json:"state"`
	Due    string `json:"due"`
	Error  string `json:"error"`
}

// awaitTimer waits until a timer or a delivery is listed in a state.
func awaitTimer(t *testing.T, g *Instance, id, state string) timerEntry {
	t.Helper()
	var all []timerEntry
	index := -1
	Eventually(t, id+" is listed as "+state, func() bool {
		all = nil
		getJSON(t, g, "api/timers", &all)
		index = slices.IndexFunc(all, func(e timerEntry) bool { return e.ID == id && e.State == state })
		return index >= 0
	})
	return all[index]
}

// retryTimer asks for a timer's or a delivery's next try now.
func retryTimer(g *Instance, id string) Response {
	return g.Do(http.MethodPost, g.AdminURL+"api/timers/retry", strings.NewReader(fmt.Sprintf(`{"id": %q}`, id)))
}

// awaitFiring does not wait for the pause after a try, such as one that came before the link was up.
func awaitFiring(t *testing.T, g *Instance, id string) {
	t.Helper()
	Eventually(t, "the timer "+id+" has fired", func() bool {
		retryTimer(g, id) // refused unless the timer is between two tries
		return stored(t, g, "fired/"+id) != ""
	})
}

// wantFiredOnce checks that a timer's script has run to its end once, and that the timer owes no other firing.
func wantFiredOnce(t *testing.T, g *Instance, id string) {
	t.Helper()
	Equal(t, cancelTimer(t, g, id), false)
	Equal(t, stored(t, g, "fired/"+id), "1")
}
