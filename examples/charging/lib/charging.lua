-- One-time credit-control events (RFC 8506, section 6), shared by the handlers.
local n2svcd = require "n2.n2svcd"
local diameter = require "n2.n2svcd.diameter_client"
local avp = require "tollbridge.avp"
local money = require "tollbridge.money"
local soap = require "tollbridge.soap"

---@class ChargingFault: tollbridge.Fault
---@field code "InvalidRequest"|"InsufficientFunds"|"UnknownSubscriber"|"Barred"|"Refused"
---@field resultCode? integer The charging system's own code.

---@class Payment
---@field msisdn string
---@field amount xsd.decimal
---@field reference string The caller's own id for this payment.

---@class Receipt
---@field reference string
---@field amount xsd.decimal
---@field balance? xsd.decimal
---@field currency string
---@field sessionId string

local charging = { CURRENCY = "EUR" }

local CURRENCY_CODE = 978 -- ISO 4217
local DECIMALS = 2
local SERVICE_CONTEXT = "32274@3gpp.org"
local SUCCESS = 2001

-- The refusals that a caller can act on. Any other is the operator's to look into.
local REFUSALS = {
    [4010] = { code = "Barred", reason = "The subscriber may not use this service" },
    [4012] = { code = "InsufficientFunds", reason = "The balance is too low" },
    [5030] = { code = "UnknownSubscriber", reason = "The subscriber is not known" },
}

---@param reason string
local function reject(reason)
    soap.fault { code = "Client", reason = reason, detail = { ChargingFault = { code = "InvalidRequest" } } }
end

---@param result_code integer|nil
local function refuse(result_code)
    local refusal = REFUSALS[result_code]
    if not refusal then n2svcd.warning("the charging system refused with %s", result_code) end
    soap.fault {
        code = refusal and "Client" or "Server",
        reason = refusal and refusal.reason or "The charging system refused the request",
        detail = { ChargingFault = { code = refusal and refusal.code or "Refused", resultCode = result_code } },
    }
end

---@param msisdn string
---@return n2.Avp
local function subscription(msisdn)
    local digits = #msisdn <= 16 and msisdn:match("^%+?(%d+)$") or nil
    if not digits then reject("msisdn must be an international number of up to 15 digits") end
    return { name = "Subscription-Id", value = {
        { name = "Subscription-Id-Type", value = "END_USER_E164" },
        { name = "Subscription-Id-Data", value = digits },
    } }
end

---Sends one event and returns its successful answer.
---Diameter errors are left uncaught on purpose: the gateway's own fault tells the caller whether anything was sent.
---@param action "DIRECT_DEBITING"|"REFUND_ACCOUNT"|"CHECK_BALANCE"|"PRICE_ENQUIRY"
---@param msisdn string
---@param ... n2.Avp
---@return n2.Answer
function charging.event(action, msisdn, ...)
    local answer = diameter.request("Credit-Control", {
        { name = "Service-Context-Id", value = SERVICE_CONTEXT },
        { name = "CC-Request-Type", value = "EVENT_REQUEST" },
        { name = "CC-Request-Number", value = 0 },
        { name = "Requested-Action", value = action },
        subscription(msisdn),
        ...
    }, true)
    if answer.result_code ~= SUCCESS then refuse(answer.result_code) end
    return answer
end

---@param answer n2.Answer
---@return string|nil balance Nil if the charging system did not say.
function charging.balance(answer)
    return money.from_unit_value(avp.get(answer, "Remaining-Balance", "Unit-Value"), DECIMALS)
end

---Debits or refunds. The amount stays a string of digits all the way.
---@param action "DIRECT_DEBITING"|"REFUND_ACCOUNT"
---@param payment Payment
---@return Receipt
function charging.pay(action, payment)
    local digits, exponent = money.parse(payment.amount)
    if not digits then reject("amount: " .. exponent) end
    if money.compare(payment.amount, 0) <= 0 then reject("amount must be above zero") end
    local amount = money.format(digits, exponent, DECIMALS)
    if #amount:match("%d*$") > DECIMALS then reject("amount has more than " .. DECIMALS .. " decimals") end

    local answer = charging.event(action, payment.msisdn,
        { name = "CC-Correlation-Id", value = payment.reference },
        { name = "Requested-Service-Unit", value = {
            { name = "CC-Money", value = {
                { name = "Unit-Value", value = money.to_unit_value(amount) },
                { name = "Currency-Code", value = CURRENCY_CODE },
            } },
        } })

    local receipt = {
        reference = payment.reference,
        amount = amount,
        balance = charging.balance(answer),
        currency = charging.CURRENCY,
        sessionId = answer.session_id,
    }
    n2svcd.write_edr(SCRIPT_NAME, { msisdn = payment.msisdn, receipt = receipt })
    return receipt
end

return charging
