local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local money = require "tollbridge.money"

---@class PaymentQuery
---@field reference string
---@field operation? "ChargeAmount"|"RefundAmount"|"ChargeReservation" ChargeAmount if left out.

---@class PaymentStatus
---@field status "Done"|"NotDone"|"Unknown"|"Reversed"|"NotFound" With NotFound, a request may still be on its way.
---@field msisdn? string
---@field amount? xsd.decimal What has moved, if it is done.
---@field refundable? xsd.decimal What is left to refund of a charge that is done.
---@field currency? string
---@field time? xsd.dateTime

local STATUSES = { done = "Done", unknown = "Unknown", reversed = "Reversed" }

---Finds the latest try's row, and what has moved in the end. The gateway gives a partial grant back by itself.
---@param rows tollbridge.credit.Payment[]
---@return tollbridge.credit.Payment|nil row
---@return string status
---@return string|nil amount
local function read(rows)
    local row, status, amount = nil, "NotFound", nil
    for _, each in ipairs(rows) do
        if not row or each.refund_of ~= row.id then
            row, status, amount = each, STATUSES[each.state] or "NotDone", each.moved
        elseif each.state == "unknown" then
            status = "Unknown"
        elseif each.state == "done" and status == "Done" then
            amount = money.subtract(amount, each.moved)
            status = money.compare(amount, 0) > 0 and "Done" or "NotDone"
        end
    end
    return row, status, status == "Done" and amount or nil
end

---Tells what became of one of the caller's references. It moves no money.
---@param soap_args PaymentQuery
---@return PaymentStatus
local function handler(soap_args)
    local filter = { operation = soap_args.operation or "ChargeAmount", key = soap_args.reference }
    local row, status, amount = read(soap_args.reference ~= "" and credit.payments(filter) or {})
    if not row then return { status = status } end
    return {
        status = status,
        msisdn = row.subscriber,
        amount = amount,
        refundable = amount and credit.payments { id = row.id }[1].left,
        currency = row.currency,
        time = os.date("!%Y-%m-%dT%H:%M:%SZ", row.time),
    }
end

return n2svcd.handler(handler)
