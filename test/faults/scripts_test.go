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
	debitsByPrice  step = `paid(ref, credit.debit(order(ref, prices.game.price)))`
	debitsAService step = `local o = order(ref, "7.25") o.rating_group = 1 paid(ref, credit.debit(o))`
	catchesDebit   step = `local ok, r = pcall(credit.debit, order(ref, "7.25")) if ok then paid(ref, r) else say(ref, "unknown") end`
	refunds        step = `paid(ref, credit.refund(order(ref, "2.50")))`
	refundsAll     step = `paid(ref, credit.refund(order(ref, "7.25")))`
	topsUp         step = `paid(ref, credit.topup(order(ref, "2.50")))`
	// Every caller's script may refund the first one's payment.
	refundsByName step = `local p = credit.payments { operation = "Job0", key = "k0" }[1]
        if p then paid(ref, credit.refund { payment = p.id, amount = "3", reference = ref }) end`
	refundsTheRest step = `local p = credit.payments { operation = "Job0", key = "k0" }[1]
        if p then paid(ref, credit.refund { payment = p.id, reference = ref }) end`

	debitsRaw      step = `sent(ref, raw.event(order(ref), "DIRECT_DEBITING", 725, { raw.units(725) }))`
	debitsServices step = `sent(ref, raw.event(order(ref), "DIRECT_DEBITING", 725, { raw.service(1, 400), raw.service(2, 325) }))`
	debitsUnpriced step = `sent(ref, raw.event(order(ref), "DIRECT_DEBITING", 110, { raw.service(1) }))`
	debitsAsVendor step = `sent(ref, raw.event(order(ref), nil, 110, { { code = 1, vendor_id = 99999, value = "debit" } }))`
	debitsDeclared step = `local o = order(ref) o.payment = { action = "debit", subscriber = o.msisdn, amount = "1.10", currency = "EUR" }
        sent(ref, raw.event(o, nil, 110, { { code = 1, vendor_id = 99999, value = "declared" } }))`
	refundsRaw      step = `sent(ref, raw.event(order(ref), "REFUND_ACCOUNT", 725, { raw.units(725) }))`
	refundsServices step = `sent(ref, raw.event(order(ref), "REFUND_ACCOUNT", 725, { raw.service(1, 400), raw.service(2, 325) }))`

	checks         step = `reached(credit.check(order(ref, "1")))`
	reserves       step = `held = reached(credit.reserve(order(ref, "10"))).reservation or "none"`
	extends        step = `reached(credit.extend { reservation = held, amount = "5" })`
	charges        step = `paid(ref, credit.charge { reservation = held, amount = "2", reference = ref })`
	chargesMost    step = `paid(ref, credit.charge { reservation = held, amount = "7", reference = ref })`
	chargesTheRest step = `paid(ref, credit.charge { reservation = held, amount = "6", reference = ref, final = true })`
	releases       step = `reached(credit.release { reservation = held })`
	counts         step = `store.update(ref, function(n) return (n or 0) + 1 end)`
	records        step = `n2svcd.write_edr("SALE", { ref = ref, at = os.time() })`
	posts          step = `rest.request { content = "[" .. ref .. "]" }`
	asks           step = `rest.request { path = { ref } }`
	delivers       step = `say(ref, rest.deliver { content = "[" .. ref .. "]" })`
	// Each run of the step sets another timer, so that the ledger shows how often it ran.
	setsTimer step = `local id = ref .. "/" .. math.random(1e9) timer.set(id, 1, SCRIPT_NAME .. "Timer", { key = id }) say(id, "timer")`
	// All callers use one id, so a timer may replace another.
	setsSharedTimer    step = `local id = ref .. "/" .. math.random(1e9) timer.set("plan", 1, SCRIPT_NAME .. "Timer", { key = id }) say(id, "timer")`
	cancelsSharedTimer step = `timer.cancel("plan")`
	setsItself         step = `if not args.again then timer.set(request.id, 1, SCRIPT_NAME, { key = args.key .. "again", again = true }) end`
)

// again ends the key of a timer that has set itself.
const again = "again"

// ending is how a generated script ends.
type ending string

const (
	returns   ending = `return { said = table.concat(said, " ") }`
	ownFault  ending = `soap.fault { reason = "said: " .. table.concat(said, " ") .. ";", after_payment = true }`
	refuses   ending = `soap.fault { reason = "said: " .. table.concat(said, " ") .. ";" }`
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
    return { msisdn = %q, amount = amount, currency = "EUR", reference = ref, partial = partial }
end
local function reached(r)
    if %v and (r.reason == "unavailable" or r.reason == "in_doubt") then error(r.reason) end
    return r
end
local function paid(ref, r) say(ref, reached(r).granted or "0.00") end
local function sent(ref, amount, reason) paid(ref, { granted = amount, reason = reason }) end
---@param args { key: string }
---@return { said: string }
local function handler(args, request)
`

// rawLibrary sends events as n2svcd's scripts do, and reads their answers by itself.
const rawLibrary = `local diameter = require "n2.n2svcd.diameter_client"
local raw = {}
local function avp(name, value) return { name = name, value = value } end
local function find(avps, name)
    for _, each in ipairs(avps or {}) do if each.name == name then return each.value end end
end
function raw.units(cents)
    local value = avp("Unit-Value", { avp("Value-Digits", cents), avp("Exponent", -2) })
    return avp("Requested-Service-Unit", { avp("CC-Money", { value, avp("Currency-Code", 978) }) })
end
function raw.service(group, cents)
    return avp("Multiple-Services-Credit-Control", { avp("Rating-Group", group), cents and raw.units(cents) })
end
local function granted(avps)
    if (find(avps, "Result-Code") or 2001) ~= 2001 then return 0 end
    local value = find(find(find(avps, "Granted-Service-Unit"), "CC-Money"), "Unit-Value")
    return value and tonumber(find(value, "Value-Digits")) * 10 ^ (2 + (find(value, "Exponent") or 0))
end
-- Gives the amount that has moved, or nil and a reason. An answer that names no amount has moved the price.
function raw.event(order, action, price, avps)
    avps[#avps + 1] = avp("Service-Context-Id", "32274@3gpp.org")
    avps[#avps + 1] = avp("CC-Request-Type", "EVENT_REQUEST")
    avps[#avps + 1] = avp("CC-Request-Number", 0)
    avps[#avps + 1] = avp("CC-Correlation-Id", order.reference)
    avps[#avps + 1] = avp("Subscription-Id", { avp("Subscription-Id-Type", 0), avp("Subscription-Id-Data", order.msisdn) })
    avps[#avps + 1] = action and avp("Requested-Action", action)
    local ok, answer = pcall(diameter.request, "Credit-Control", avps, true, { payment = order.payment })
    for _, reason in ipairs { "exceeds_payment", "over_limit", "barred" } do
        if not ok and tostring(answer):find(reason) then return nil, reason end
    end
    if not ok then error(answer, 0) end
    if answer.outcome_unknown then error("in doubt") end
    if answer.result_code >= 3000 and answer.result_code < 4000 then return nil, "unavailable" end
    local sum = granted(answer.avps)
    for _, each in ipairs(answer.avps) do
        local part = each.name == "Multiple-Services-Credit-Control" and granted(each.value)
        if part then sum = (sum or 0) + part end
    end
    return string.format("%.2f", (sum or price) / 100)
end
return raw`

// prefixed makes a script give the charging system the reference of its caller's key. Users share keys, and the ledger must tell them apart.
func prefixed(argument string) string {
	return fmt.Sprintf("    if request.user and request.user ~= \"\" then %s = request.user .. \".\" .. %[1]s end\n", argument)
}

// source leaves a timer's key as it is, since that has its prefix already.
func (s *script) source(subscriber string, isTimer bool) string {
	var text strings.Builder
	if s.sendsRaw() {
		text.WriteString(`local raw = require "raw"` + "\n")
	}
	if s.has(debitsByPrice) {
		text.WriteString(`local prices = require("tollbridge.data").load("prices.csv", { key = "item", columns = { item = "text", price = "money" } })` + "\n")
	}
	fmt.Fprintf(&text, preamble, subscriber, !s.carriesOn)
	if !isTimer {
		text.WriteString(prefixed("args.key"))
	}
	if s.callsPartner() {
		text.WriteString(`    local rest = require "n2.n2svcd.rest_agent"` + "\n")
	}
	for i, action := range s.steps {
		fmt.Fprintf(&text, "    do local ref = args.key .. \"/%d\" %s end\n", i+1, action)
	}
	fmt.Fprintf(&text, "    %s\nend\nreturn n2svcd.handler(handler, { replay_key = \"key\" })\n", s.ending)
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
	return slices.Contains([]step{refunds, refundsAll, refundsByName, refundsTheRest, refundsRaw, refundsServices, topsUp}, s)
}

func (s *script) sendsRaw() bool {
	return s != nil && slices.ContainsFunc(s.steps, func(action step) bool { return strings.Contains(string(action), "raw.") })
}

func (s *script) callsPartner() bool {
	return s != nil && (s.has(posts) || s.has(asks) || s.has(delivers))
}

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func randomScript(random *rand.Rand) *script {
	s := &script{ending: oneOf(random, returns, returns, returns, returns, returns, ownFault, refuses, typo), carriesOn: random.IntN(4) == 0}
	for range 1 + random.IntN(5) {
		choices := []step{debits, debits, debitsAPart, debitsAtRandom, debitsByClock, debitsByCount, catchesDebit, checks, counts, counts, records}
		choices = append(choices, oneOf(random, posts, posts, asks, delivers, delivers))
		choices = append(choices, debitsByPrice, debitsByPrice, debitsAService, debitsRaw, debitsServices, debitsUnpriced, debitsAsVendor, debitsDeclared)
		if s.has(reserves) {
			choices = append(choices, extends, extends, charges, charges, charges, charges, chargesMost, chargesMost, chargesMost, chargesMost, chargesTheRest, chargesTheRest, releases, releases)
		} else {
			choices = append(choices, reserves, reserves, reserves, reserves)
		}
		choices = append(choices, refunds, refundsAll, refundsAll, refundsByName, refundsTheRest, oneOf(random, refundsRaw, refundsServices), topsUp)
		choices = append(choices, oneOf(random, posts, delivers), setsTimer, setsSharedTimer, oneOf(random, setsSharedTimer, cancelsSharedTimer))
		s.steps = append(s.steps, oneOf(random, choices...))
		if (s.has(setsTimer) || s.has(setsSharedTimer)) && s.timer == nil {
			s.timer = randomTimer(random)
		}
	}
	return s
}

func randomTimer(random *rand.Rand) *script {
	steps := oneOf(random, []step{debits}, []step{debits}, []step{counts, debits}, []step{checks, debits, counts}, []step{debits, refunds},
		[]step{debitsByPrice}, []step{debits, setsItself})
	return &script{steps: steps, ending: oneOf(random, marksDone, marksDone, marksDone, typo)}
}

// peekScript lets the checker read what scripts have stored.
const peekScript = `local store = require "tollbridge.store"
return require("n2.n2svcd").handler(function(args) return { said = store.get(args.key) or 0 } end)`
