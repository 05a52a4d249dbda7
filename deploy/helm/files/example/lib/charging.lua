-- What the handlers share: your settings, and the faults that your callers get.
local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local soap = require "tollbridge.soap"

---@alias ChargingCode
---| "InvalidRequest"
---| "InsufficientFunds"
---| "UnknownSubscriber"
---| "Barred"
---| "OverLimit"
---| "Refused"
---| "PartlyDone"
---| "ExceedsCharge"
---| "AwaitingSettlement"

---@class ChargingFault: tollbridge.Fault
---@field code ChargingCode
---@field resultCode? integer The charging system's own code.
---@field amount? xsd.decimal With PartlyDone, what has moved.

---@class Payment
---@field msisdn string
---@field amount xsd.decimal
---@field reference string The caller's own id for this payment.

---@class Money
---@field amount xsd.decimal
---@field currency string

---@class Receipt
---@field reference string
---@field amount xsd.decimal
---@field balance? xsd.decimal
---@field currency string
---@field sessionId string
---@field otherBalance? Money In place of balance, if the account is kept in another currency.

local charging = { CURRENCY = "EUR" }

---Completes an order with what your charging system needs, such as a rating_group.
---@param order tollbridge.credit.Order
---@return tollbridge.credit.Order
function charging.order(order)
    order.currency = charging.CURRENCY
    order.service_context = "32274@3gpp.org"
    return order
end

---Ends the request with the fault for a result in which nothing has moved.
---@param result tollbridge.credit.Result
function charging.refuse(result)
    local side, code, reason = "Client", "InvalidRequest", result.message
    if result.reason == "unavailable" then
        error(result.message) -- the gateway's own fault says that nothing was done
    elseif result.reason == "exceeds_payment" then
        code, reason = "ExceedsCharge", "The amount is more than is left of the charges"
    elseif result.reason == "in_doubt" then
        side, code = "Server", "AwaitingSettlement"
        reason = "It is not yet known whether the charge was taken. Send this request again later"
    elseif result.reason == "insufficient_funds" then
        code, reason = "InsufficientFunds", "The balance is too low"
    elseif result.reason == "unknown_subscriber" then
        code, reason = "UnknownSubscriber", "The subscriber is not known"
    elseif result.reason == "over_limit" then
        code = "OverLimit"
    elseif result.reason == "barred" then
        code, reason = "Barred", "The subscriber may not use this service"
    elseif result.reason ~= "invalid" then
        n2svcd.warning("the charging system refused with %s", result.result_code)
        side, code, reason = "Server", "Refused", "The charging system refused the request"
    end
    local detail = { ChargingFault = { code = code, resultCode = result.result_code } }
    soap.fault { code = side, reason = reason, detail = detail }
end

local ACTIONS = { DIRECT_DEBITING = credit.debit, REFUND_ACCOUNT = credit.refund, CHECK_BALANCE = credit.check }

---Sends one event, and returns its result unless it was turned down.
---An unknown outcome is left uncaught on purpose: the gateway's own fault tells the caller so.
---@param action "DIRECT_DEBITING"|"REFUND_ACCOUNT"|"CHECK_BALANCE"
---@param msisdn string
---@param amount? string
---@param reference? string
---@return tollbridge.credit.Result
function charging.event(action, msisdn, amount, reference)
    local result = ACTIONS[action](charging.order { msisdn = msisdn, amount = amount, reference = reference })
    local turned_down = result.status == "refused" or result.status == "not_taken"
    -- To a balance check, "no credit" is an answer like any other.
    if turned_down and not (action == "CHECK_BALANCE" and result.enough_credit == false) then
        charging.refuse(result)
    end
    return result
end

---@param result tollbridge.credit.Result
---@return string|nil balance Nil if the charging system did not say.
---@return string|nil currency
function charging.balance(result)
    return result.balance, result.balance_currency
end

---Debits or refunds. The amount stays a string of digits all the way.
---@param action "DIRECT_DEBITING"|"REFUND_ACCOUNT"
---@param payment Payment
---@return Receipt
function charging.pay(action, payment)
    return charging.receipt(action, payment, charging.event(action, payment.msisdn, payment.amount, payment.reference))
end

---Writes the event record of a result in which money has moved, and gives its receipt.
---@param action "DIRECT_DEBITING"|"REFUND_ACCOUNT"
---@param payment Payment
---@param result tollbridge.credit.Result
---@return Receipt
function charging.receipt(action, payment, result)
    local receipt = {
        reference = payment.reference,
        amount = result.granted,
        balance = result.balance,
        currency = result.currency,
        sessionId = result.session_id,
    }
    local balance, currency = charging.balance(result)
    if balance and currency ~= result.currency then
        receipt.balance, receipt.otherBalance = nil, { amount = balance, currency = currency }
    end
    n2svcd.write_edr(SCRIPT_NAME, { msisdn = payment.msisdn, receipt = receipt })

    if result.status == "partial" then
        local moved = action == "DIRECT_DEBITING" and "was taken, and could not be given back" or "was refunded"
        soap.fault {
            reason = string.format("Only %s of %s %s %s", result.granted, result.requested, result.currency, moved),
            detail = { ChargingFault = { code = "PartlyDone", amount = result.granted } },
            after_payment = true,
        }
    end
    return receipt
end

return charging
