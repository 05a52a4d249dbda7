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
---@field partial? "refund"|"keep" What to do with a part of a debit. "refund" if left out.
---@field avps? n2.Avp[] Added to the request.
---@field service_avps? n2.Avp[] Added beside the Requested-Service-Unit.
---@field route? string
---@field timeout? number Seconds.

---@alias tollbridge.credit.Reason
---| "insufficient_funds" | "unknown_subscriber" | "barred" | "not_applicable" | "rating_failed" | "other"
---| "invalid" | "unavailable"

---@class tollbridge.credit.Result
---@field status "granted"|"partial"|"refused"|"not_taken" After the last two, nothing has moved.
---@field reason? tollbridge.credit.Reason Why it was not granted in full.
---@field message? string Why it was not taken.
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

-- Each function raises an error if the outcome is unknown. Leave it uncaught: the fault then tells the caller so.
local credit = {}

---Takes money or units from an account.
---@param order tollbridge.credit.Order
---@return tollbridge.credit.Result
function credit.debit(order) end

---Gives money or units back to an account.
---@param order tollbridge.credit.Order
---@return tollbridge.credit.Result
function credit.refund(order) end

---Asks whether the balance is enough. Nothing is reserved.
---@param order tollbridge.credit.Order
---@return tollbridge.credit.Result
function credit.check(order) end

---Asks what a service would cost.
---@param order tollbridge.credit.Order
---@return tollbridge.credit.Result
function credit.price(order) end

return credit
