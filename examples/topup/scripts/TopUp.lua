local n2svcd = require "n2.n2svcd"
local money = require "tollbridge.money"
local ece = require "ece"

---Adds an amount that a bank has collected to a subscriber's balance.
---@param soap_args { msisdn: string, amount: xsd.decimal, reference: string }
---@return { reference: string, amount: xsd.decimal, balance?: xsd.decimal, currency: string, sessionId: string }
local function handler(soap_args)
    local msisdn = ece.msisdn(soap_args.msisdn)
    local amount = money.parse(soap_args.amount) and money.round(soap_args.amount, 2)
    if not amount or money.compare(amount, soap_args.amount) ~= 0 or money.compare(amount, 0) <= 0 then
        ece.refuse("InvalidRequest", "The amount must be above zero, with at most two decimals")
    end

    local balance, session_id = ece.send {
        action = ece.TOP_UP,
        msisdn = msisdn,
        service = { name = "ORA-Account-Topup", value = {
            { name = "ORA-Recharge-Reference", value = soap_args.reference },
            { name = "ORA-Balance", value = {
                { name = "ORA-Balance-Element-Id", value = ece.ELEMENT },
                { name = "Unit-Value", value = money.to_unit_value(amount) },
            } },
        } },
        -- The gateway cannot read a vendor's own AVPs, so the script says what they move.
        payment = { action = "topup", subscriber = msisdn, amount = amount, currency = ece.CURRENCY },
    }
    return {
        reference = soap_args.reference, amount = amount, balance = balance, currency = ece.CURRENCY,
        sessionId = session_id,
    }
end

return n2svcd.handler(handler, { replay_key = "reference" })
