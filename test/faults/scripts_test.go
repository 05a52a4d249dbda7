package faults

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// step is one action of a generated script, in Lua. "ref" is the key and the step's number, and names all that the step touches.
type step string

const (
	debits         step = `paid(ref, credit.debit(order(ref, "7.25")))`
	debitsAPart    step = `paid(ref, credit.debit(order(ref, "7.25", "keep")))`
	debitsAtRandom step = `paid(ref, credit.debit(order(ref, tostring(1 + math.random(90)))))`
	debitsByClock  step = `paid(ref, credit.debit(order(ref, tostring(1 + os.time() % 90))))`
	debitsByCount  step = `local n = store.get("sales") or 0 store.set("sales", n + 1) paid(ref, credit.debit(order(ref, tostring(1 + n))))`
	catchesDebit   step = `local ok, r = pcall(credit.debit, order(ref, "7.25")) if ok then paid(ref, r) else say(ref, "unknown") end`
	refunds        step = `paid(ref, credit.refund(order(ref, "2.50")))`
	refundsAll     step = `paid(ref, credit.refund(order(ref, "7.25")))`
	topsUp         step = `paid(ref, credit.topup(order(ref, "2.50")))`
	// Every caller's script may refund the first one's payment.
	refundsByName step = `local p = credit.payments { operation = "Job0", key = "k0" }[1]
        if p and p.moved == p.requested then paid(ref, credit.refund { payment = p.id, amount = "3", reference = ref }) end`
	checks         step = `reached(credit.check(order(ref, "1")))`
	reserves       step = `held = reached(credit.reserve(order(ref, "10"))).reservation or "none"`
	extends        step = `reached(credit.extend { reservation = held, amount = "5" })`
	charges        step = `paid(ref, credit.charge { reservation = held, amount = "2", reference = ref })`
	chargesTheRest step = `paid(ref, credit.charge { reservation = held, amount = "6", reference = ref, final = true })`
	releases       step = `reached(credit.release { reservation = held })`
	counts         step = `store.update(ref, function(n) return (n or 0) + 1 end)`
	records        step = `n2svcd.write_edr("SALE", { ref = ref, at = os.time() })`
	posts          step = `rest.request { content = "[" .. ref .. "]" }`
	asks           step = `rest.request { path = { ref } }`
	delivers       step = `say(ref, rest.deliver { content = "[" .. ref .. "]" })`
	// Each run of the step sets another timer, so that the ledger shows how often it ran.
	setsTimer step = `local id = ref .. "/" .. math.random(1e9) timer.set(id, 1, SCRIPT_NAME .. "Timer", { key = id }) say(id, "timer")`
)

// ending is how a generated script ends.
type ending string

const (
	returns   ending = `return { said = table.concat(said, " ") }`
	ownFault  ending = `soap.fault { reason = "said: " .. table.concat(said, " "), after_payment = true }`
	typo      ending = `error("a typo")`
	marksDone ending = `store.set(args.key, 1)`
)

// script is a generated handler.
type script struct {
	steps  []step
	ending ending
	// carriesOn says that the script goes on after a request that could not be sent, where others raise an error.
	carriesOn bool
	// timer is what its timers run.
	timer *script
}

const preamble = `local n2svcd, soap = require "n2.n2svcd", require "tollbridge.soap"
local credit, store, timer = require "tollbridge.credit", require "tollbridge.store", require "tollbridge.timer"
local said, held = {}, "none"
local function say(ref, what) said[#said + 1] = ref .. "=" .. what end
local function order(ref, amount, partial)
    return { msisdn = "15555550142", amount = amount, currency = "EUR", reference = ref, partial = partial }
end
local function reached(r)
    if %v and (r.reason == "unavailable" or r.reason == "in_doubt") then error(r.reason) end
    return r
end
local function paid(ref, r) say(ref, reached(r).granted or "0.00") end
return n2svcd.handler(function(args)
`

func (s *script) source() string {
	var text strings.Builder
	fmt.Fprintf(&text, preamble, !s.carriesOn)
	if s.callsPartner() {
		text.WriteString(`    local rest = require "n2.n2svcd.rest_agent"` + "\n")
	}
	for i, action := range s.steps {
		fmt.Fprintf(&text, "    do local ref = args.key .. \"/%d\" %s end\n", i+1, action)
	}
	fmt.Fprintf(&text, "    %s\nend, { replay_key = \"key\" })\n", s.ending)
	return text.String()
}

func (s *script) String() string {
	var lines []string
	for _, action := range s.steps {
		lines = append(lines, string(action))
	}
	text := strings.Join(append(lines, string(s.ending)), "\n      ")
	if s.carriesOn {
		text += " -- and goes on after not_taken"
	}
	if s.timer != nil {
		text += "\n    its timer:\n      " + s.timer.String()
	}
	return text
}

func (s *script) has(action step) bool { return slices.Contains(s.steps, action) }

func (s step) givesMoney() bool {
	return slices.Contains([]step{refunds, refundsAll, refundsByName, topsUp}, s)
}

func (s *script) callsPartner() bool {
	return s != nil && (s.has(posts) || s.has(asks) || s.has(delivers))
}

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func randomScript(random *rand.Rand) *script {
	s := &script{ending: oneOf(random, returns, returns, returns, returns, ownFault, typo), carriesOn: random.IntN(4) == 0}
	for range 1 + random.IntN(5) {
		choices := []step{debits, debits, debitsAPart, debitsAtRandom, debitsByClock, debitsByCount, catchesDebit, checks, counts, counts, records}
		choices = append(choices, oneOf(random, posts, posts, asks, delivers, delivers))
		if s.has(reserves) {
			choices = append(choices, extends, extends, charges, charges, charges, charges, charges, chargesTheRest, chargesTheRest, releases, releases)
		} else {
			choices = append(choices, reserves, reserves, reserves)
		}
		choices = append(choices, refunds, refundsAll, refundsAll, refundsByName, refundsByName, topsUp)
		if s.timer == nil {
			choices = append(choices, setsTimer, setsTimer)
		}
		s.steps = append(s.steps, oneOf(random, choices...))
		if s.has(setsTimer) && s.timer == nil {
			s.timer = randomTimer(random)
		}
	}
	return s
}

func randomTimer(random *rand.Rand) *script {
	steps := oneOf(random, []step{debits}, []step{debits}, []step{counts, debits}, []step{checks, debits, counts}, []step{debits, refunds})
	return &script{steps: steps, ending: oneOf(random, marksDone, marksDone, marksDone, typo)}
}

// peekScript lets the checker read what scripts have stored.
const peekScript = `local store = require "tollbridge.store"
return require("n2.n2svcd").handler(function(args) return { said = store.get(args.key) or 0 } end)`
