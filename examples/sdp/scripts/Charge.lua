local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local soap = require "tollbridge.soap"

---Takes an amount in euros from a subscriber's balance.
---@param soap_args { msisdn: string, amount: xsd.decimal, reference: string }
---@param request tollbridge.Request
---@return { amount: xsd.decimal, sessionId: string }
local function handler(soap_args, request)
    local result = credit.debit {
        msisdn = soap_args.msisdn,
        amount = soap_args.amount,
        currency = "EUR",
        reference = request.user .. ":" .. soap_args.reference,
    }
    if result.status == "refused" or result.status == "not_taken" then
        local reason = "Nothing was charged: " .. (result.field and result.message or result.reason)
        soap.fault { code = result.reason == "unavailable" and "Server" or "Client", reason = reason }
    end
    n2svcd.write_edr("CHARGE", { partner = request.user, amount = result.granted, session_id = result.session_id })
    if result.status == "partial" then
        soap.fault { reason = "Only " .. result.granted .. " EUR was charged", after_payment = true }
    end
    return { amount = result.granted, sessionId = result.session_id }
end

-- Each partner has references of its own.
return n2svcd.handler(handler, { replay_key = "reference" })
