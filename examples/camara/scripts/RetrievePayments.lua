local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local camara = require "camara"
local lists = require "lists"
local payments = require "payments"

local MAX_ROWS = 500

---@param request n2.RestCall
---@param query Query
---@return table<string, true>
local function ids_of(request, query)
    local ids = {}
    for operation, field in pairs { CreatePayment = "id", ConfirmPayment = "key" } do
        local to = query.to and query.to + payments.LIFETIME + 1 -- a confirm's row is later than its payment
        local rows, more = credit.payments { operation = operation, from = query.from, to = to, limit = MAX_ROWS }
        if more then camara.fail(400, "CARRIER_BILLING.TOO_MANY_MATCHING_RECORDS", "Ask for a shorter range") end
        for _, row in ipairs(rows) do
            ids[row[field]] = true
        end
    end
    for _, id in ipairs(camara.recall(request, "prepared") or {}) do
        ids[id] = true
    end
    return ids
end

---@param request n2.RestCall
---@return n2.RestResult
local function handler(request)
    local query, all = lists.read(request, "payment", "CARRIER_BILLING"), {}
    for id in pairs(ids_of(request, query)) do
        all[#all + 1] = payments.find(request, id)
    end
    return lists.page(query, all, function(payment) return payment.note.transaction.paymentAmount end, payments.json)
end

return n2svcd.handler(handler)
