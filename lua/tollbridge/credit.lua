---@meta tollbridge.credit

---@class tollbridge.credit.Order
---@field msisdn? string Up to 15 digits, with or without "+".
---@field imsi? string
---@field amount? string|integer A decimal such as "1.50". It needs a currency.
---@field currency? string|integer A code or number of ISO 4217.
---@field max_decimals? integer Allows more decimals than the currency has.
---@field units? integer|string In place of an amount.
---@field unit? "events"|"seconds"|"octets"|"input_octets"|"output_octets" "events" if left out.
---@field reference? string Sent as CC-Correlation-Id.
---@field service_context? string "32274@3gpp.org" if left out.
---@field service_identifier? integer
---@field rating_group? integer Turns mscc on.
---@field mscc? boolean Whether to use Multiple-Services-Credit-Control.
---@field refund_information? string From the result of the debit that is refunded.
---@field payment? string For refund: the id of the payment to give back, in place of a subscriber.
---@field partial? "refund"|"keep" What to do with a part of a debit. "refund" if left out.
---@field avps? n2.Avp[] Added to the request.
---@field service_avps? n2.Avp[] Added beside the Requested-Service-Unit.
---@field route? string
---@field timeout? number Seconds.
---@field lifetime? number For reserve: the seconds that it may go unused. 900 if left out.
---@field quota? "server" For reserve, in place of an amount or units: the server decides how much is held.

---@class tollbridge.credit.Change
---@field reservation string The id from the result of reserve.
---@field amount? string|integer For extend it may be negative.
---@field currency? string|integer If given, it must be the reservation's.
---@field units? integer|string In place of an amount.
---@field reference? string In place of the reservation's own.
---@field partial? "refund"|"keep" For extend.
---@field final? boolean|"if_all" For charge: it also ends the reservation; with "if_all", only if it takes all.
---@field avps? n2.Avp[]
---@field service_avps? n2.Avp[]
---@field timeout? number Seconds.

---@alias tollbridge.credit.Reason
---| "insufficient_funds" | "unknown_subscriber" | "barred" | "not_applicable" | "rating_failed" | "other"
---| "invalid" | "unavailable" | "unknown_payment" | "exceeds_payment" | "over_limit"
---| "unknown_reservation" | "reservation_closed" | "exceeds_reservation" | "in_doubt"

---@class tollbridge.credit.Result
---@field status "granted"|"partial"|"refused"|"not_taken" After the last two, nothing has moved.
---@field reason? tollbridge.credit.Reason Why it was not granted in full.
---@field message? string Why it was not taken.
---@field limit? "max_amount"|"per_day"|"per_month"|"currency" With over_limit, the attribute that refused it.
---@field field? string The option that was invalid.
---@field result_code? integer
---@field session_id? string
---@field requested? string|integer
---@field granted? string|integer What has moved in the end.
---@field refunded? string|integer What was given back of a partial grant.
---@field currency? string Of the three above.
---@field balance? string
---@field balance_currency? string
---@field cost? string
---@field cost_currency? string
---@field cost_unit? string
---@field enough_credit? boolean
---@field final_action? "terminate"|"redirect"|"restrict_access"
---@field refund_information? string
---@field answer? n2.Answer
---@field payment? string The id of its row in the payment history.
---@field reservation? string The id of a reservation. Keep it secret.
---@field msisdn? string Whose reservation it is.
---@field unit? "money"|"events"|"seconds"|"octets"|"input_octets"|"output_octets" What the reservation counts in.
---@field held? string|integer What the reservation holds now.
---@field charged? string|integer All that has been charged on it.

---@class tollbridge.credit.Payment
---@field id string
---@field time integer
---@field action "debit"|"refund"|"topup"|"charge"
---@field subscriber? string Nil once it is erased.
---@field requested? string
---@field moved? string Nil while the outcome is unknown.
---@field currency? string Or the kind of unit.
---@field session_id? string
---@field result_code? integer
---@field state "done"|"refused"|"not_carried_out"|"unknown"|"reversed"
---@field refund_of? string
---@field operation string
---@field key? string
---@field left? string What can still be refunded. Only for a row that was selected by its id.

---@class tollbridge.credit.Filter
---@field id? string
---@field operation? string
---@field key? string
---@field subscriber? string
---@field action? "debit"|"refund"|"topup"|"charge"
---@field state? "done"|"refused"|"not_carried_out"|"unknown"|"reversed"
---@field refund_of? string
---@field session_id? string
---@field from? number Unix time, included.
---@field to? number Unix time, not included.
---@field order? "oldest"|"newest" Which come first. "oldest" if left out.
---@field limit? integer Up to 1,000.
---@field after? string The second result for the page before.

-- Each function raises an error if the outcome is unknown. Leave it uncaught: the fault then tells the caller so.
local credit = {}

---Takes money or units from an account.
---@param order tollbridge.credit.Order
---@return tollbridge.credit.Result
function credit.debit(order) end

---Gives money or units back to an account, up to what this user has taken from it.
---@param order tollbridge.credit.Order
---@return tollbridge.credit.Result
function credit.refund(order) end

---Gives money or units to an account. Only limits bound it.
---@param order tollbridge.credit.Order
---@return tollbridge.credit.Result
function credit.topup(order) end

---Asks whether the balance is enough. Nothing is reserved.
---@param order tollbridge.credit.Order
---@return tollbridge.credit.Result
function credit.check(order) end

---Asks what a service would cost.
---@param order tollbridge.credit.Order
---@return tollbridge.credit.Result
function credit.price(order) end

---Holds money or units of an account.
---@param order tollbridge.credit.Order
---@return tollbridge.credit.Result
function credit.reserve(order) end

---Makes a reservation hold more, or less. It is an error for one whose quota the server decides.
---@param change tollbridge.credit.Change
---@return tollbridge.credit.Result
function credit.extend(change) end

---Takes all or a part of what a reservation holds.
---@param change tollbridge.credit.Change
---@return tollbridge.credit.Result
function credit.charge(change) end

---Ends a reservation, and gives back what it holds. If that fails, the gateway tries again by itself.
---@param change tollbridge.credit.Change
---@return tollbridge.credit.Result
function credit.release(change) end

---Gives this user's rows of the payment history.
---@param filter tollbridge.credit.Filter
---@return tollbridge.credit.Payment[]
---@return string|nil after Set if there is another page.
function credit.payments(filter) end

---Gives a subscriber's number in one spelling, without "+" or "tel:". Use it for caps, look-ups and keys.
---@param text string|integer|nil
---@return string|nil digits Nil if it is no number of up to 15 digits.
function credit.msisdn(text) end

return credit
