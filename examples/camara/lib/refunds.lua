-- CAMARA's refunds: the rows of the history that name a payment, each with a note of what the caller sent.
local credit = require "tollbridge.credit"
local camara = require "camara"
local shapes = require "shapes"

---@class Refund
---@field id string
---@field status string
---@field created integer
---@field body table

local refunds = {}

local STATUSES = { done = "succeeded", unknown = "processing" }

---A refund that was denied, was cut off or was made by the operator has only its row.
---@param row tollbridge.credit.Payment
---@return table
local function body_from(row)
    local price = { amount = row.requested, currency = row.currency, description = "" }
    local transaction = { referenceCode = "", refundAmount = { chargingInformation = price } }
    return { type = "partial", amountTransaction = transaction }
end

---@param request n2.RestCall
---@param payment Payment
---@param id? string Selects one.
---@return Refund[]
function refunds.of(request, payment, id)
    local all = {}
    for i, row in ipairs(payment.row and credit.payments { refund_of = payment.row.id, id = id, limit = 1000 } or {}) do
        local body = camara.recall(request, "refund/" .. row.id) or body_from(row)
        all[i] = { id = row.id, status = STATUSES[row.state] or "denied", created = row.time, body = body }
    end
    return all
end

---@param refund Refund
---@return table
function refunds.json(refund)
    local out = shapes.write(shapes.Refund[refund.body.type], refund.body)
    out.refundId, out.refundStatus, out.refundCreationDate = refund.id, refund.status, camara.date(refund.created)
    out.refundDate = refund.status == "succeeded" and out.refundCreationDate or nil
    return out
end

return refunds
