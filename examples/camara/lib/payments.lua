-- CAMARA's payments. The history says what has moved. A note adds what the caller sent.
local credit = require "tollbridge.credit"
local camara = require "camara"
local shapes = require "shapes"

---@class Note
---@field transaction table The caller's amountTransaction.
---@field created? integer Of a prepared payment, like the next two.
---@field reservation? string
---@field ended? "cancelled"

---@class Payment
---@field id string
---@field status string
---@field created integer
---@field note Note
---@field row? tollbridge.credit.Payment Nil for a prepared payment that was never confirmed.

-- LIFETIME is the seconds for which a prepared payment can be confirmed.
local payments = { LIFETIME = 900 }

payments.ERRORS = {
    unknown_subscriber = { 404, "IDENTIFIER_NOT_FOUND", "phoneNumber is not known" },
    not_applicable = { 422, "SERVICE_NOT_APPLICABLE", "This subscriber cannot pay in this way" },
    max_amount = { 422, "CARRIER_BILLING.UNAUTHORIZED_AMOUNT", "The amount is more than one payment may be" },
    over_limit = { 422, "CARRIER_BILLING.USER_AMOUNT_THRESHOLD_OVERPASSED", "The subscriber has reached a limit" },
    other = { 403, "CARRIER_BILLING.PAYMENT_DENIED", "The payment was denied" },
}

---Reads the body of createPayment or preparePayment.
---@param request n2.RestCall
---@return table transaction
---@return tollbridge.credit.Order
function payments.read(request)
    local transaction = shapes.read({ amountTransaction = shapes.Payment }, request).amountTransaction
    if not transaction.phoneNumber then camara.fail(422, "MISSING_IDENTIFIER", "phoneNumber is missing") end
    local price = transaction.paymentAmount.chargingInformation
    return transaction, {
        msisdn = transaction.phoneNumber, amount = price.amount, currency = price.currency,
        reference = transaction.referenceCode,
    }
end

local STATUSES = {
    done = "succeeded", unknown = "processing", refused = "denied", not_carried_out = "denied", reversed = "cancelled",
}

---A payment that was denied or cut off has only its row.
---@param row tollbridge.credit.Payment
---@return Note
local function note_from(row)
    local price = { amount = row.requested, currency = row.currency, description = "" }
    return { transaction = {
        phoneNumber = "+" .. row.subscriber, referenceCode = "", clientCorrelator = row.key,
        paymentAmount = { chargingInformation = price },
    } }
end

---@param request n2.RestCall
---@param id string
---@return Payment|nil
function payments.find(request, id)
    local note = camara.recall(request, "payment/" .. id) --[[@as Note|nil]]
    if not (note and note.reservation) then
        local row = credit.payments { id = id, operation = "CreatePayment", action = "debit" }[1]
        if not (row and row.subscriber) then return nil end
        return { id = id, status = STATUSES[row.state], created = row.time, note = note or note_from(row), row = row }
    end
    local row = table.remove((credit.payments { operation = "ConfirmPayment", key = id }))
    if row and row.state == "not_carried_out" then row = nil end
    local open = os.time() < note.created + payments.LIFETIME and "reserved" or "cancelled"
    local status = row and STATUSES[row.state] or note.ended or open
    return { id = id, status = status, created = note.created, note = note, row = row }
end

---Gives the payment that the path names, or ends the request.
---@param request n2.RestCall
---@return Payment
function payments.get(request)
    return payments.find(request, request.params.paymentId) or camara.fail(404, "NOT_FOUND", "There is no such payment")
end

---Gives the note of the payment that is to be confirmed or cancelled, or ends the request.
---@param request n2.RestCall
---@return Note
function payments.reserved(request)
    local number = shapes.read(shapes.Subscriber, request).phoneNumber
    local payment = payments.get(request)
    if number and number ~= payment.note.transaction.phoneNumber then
        camara.fail(404, "NOT_FOUND", "This phoneNumber has no such payment")
    end
    if payment.status ~= "reserved" then payments.conflict(payment.status) end
    return payment.note
end

---Ends a request that comes too late for its payment.
---@param status string
function payments.conflict(status)
    local codes = { succeeded = "CARRIER_BILLING.PAYMENT_CONFIRMED", cancelled = "CARRIER_BILLING.PAYMENT_CANCELLED" }
    camara.fail(409, codes[status] or "ALREADY_EXISTS", "The payment's status is " .. status)
end

---Notes that the prepared payment that the path names can no longer be confirmed.
---@param request n2.RestCall
function payments.cancel(request)
    camara.note(request, "payment/" .. request.params.paymentId, function(note)
        note.ended = "cancelled"
        return note
    end)
end

---@param payment Payment
---@return table
function payments.json(payment)
    return {
        paymentId = payment.id,
        paymentStatus = payment.status,
        paymentCreationDate = camara.date(payment.created),
        paymentDate = payment.row and payment.status == "succeeded" and camara.date(payment.row.time) or nil,
        amountTransaction = shapes.write(shapes.Payment, payment.note.transaction),
    }
end

---@param payment Payment
---@return n2.RestResult
function payments.created(payment)
    local location = "/carrier-billing/v0.5/payments/" .. payment.id
    return { code = 201, http_headers = { Location = location }, json = payments.json(payment) }
end

return payments
