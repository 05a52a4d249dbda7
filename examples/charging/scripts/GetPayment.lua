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

-- Of a reference's tries, the one that tells the most counts.
local RANKS = { NotFound = 0, NotDone = 1, Reversed = 2, Done = 3, Unknown = 4 }

---Tells what one try has moved in the end. The gateway gives a partial grant back by itself.
---@param row tollbridge.credit.Payment
---@param rows tollbridge.credit.Payment[]
---@return string status
---@return string|nil amount
local function judge(row, rows)
    if row.state ~= "done" then return ({ unknown = "Unknown", reversed = "Reversed" })[row.state] or "NotDone" end
    local amount = row.moved
    for _, each in ipairs(rows) do
        if each.refund_of == row.id and each.state == "unknown" then return "Unknown" end
        if each.refund_of == row.id and each.state == "done" then amount = money.subtract(amount, each.moved) end
    end
    if amount and money.compare(amount, 0) <= 0 then return "NotDone" end
    return "Done", amount
end

---@param rows tollbridge.credit.Payment[]
---@return tollbridge.credit.Payment|nil row
---@return string status
---@return string|nil amount
local function read(rows)
    local ids = {}
    for _, row in ipairs(rows) do ids[row.id] = true end
    local best, best_status, best_amount = nil, "NotFound", nil
    for _, row in ipairs(rows) do
        local status, amount = judge(row, rows)
        if not ids[row.refund_of] and RANKS[status] >= RANKS[best_status] then
            best, best_status, best_amount = row, status, amount
        end
    end
    return best, best_status, best_amount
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
