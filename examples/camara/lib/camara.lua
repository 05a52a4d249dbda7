-- What all of CAMARA's operations share: errors, and the notes that are kept beside the payment history.
local rest = require "tollbridge.rest"
local store = require "tollbridge.store"

local camara = {}

-- As long as the history keeps its rows.
local KEEP_SECONDS = 90 * 86400

---Ends the request with an ErrorInfo.
---@param status integer
---@param code string
---@param message string
function camara.fail(status, code, message)
    rest.fault { code = status, json = { status = status, code = code, message = message } }
end

---@param seconds integer
---@return string
function camara.date(seconds)
    return os.date("!%Y-%m-%dT%H:%M:%SZ", seconds) --[[@as string]]
end

---Each user has its own notes, so an id of another user finds nothing.
---@param request n2.RestCall
---@param id string
---@return string
local function key_of(request, id)
    return string.format("camara/%q/%s", request.user or "", id)
end

---@param request n2.RestCall
---@param id string
---@return table|nil
function camara.recall(request, id)
    return #id <= 64 and store.get(key_of(request, id)) --[[@as table]] or nil
end

---Changes a note, or makes it.
---@param request n2.RestCall
---@param id string
---@param change fun(old: table|nil): table
function camara.note(request, id, change)
    store.update(key_of(request, id), change, KEEP_SECONDS)
end

---Ends the request unless all of a payment or a refund was carried out.
---@param result tollbridge.credit.Result
---@param errors table<string, [integer, string, string]> By the result's limit or reason, with "other" for the rest.
function camara.must_be_granted(result, errors)
    if result.status == "granted" then return end
    if result.status == "partial" then
        local message = string.format("Only %s of %s %s has moved", result.granted, result.requested, result.currency)
        rest.fault { code = 500, json = { status = 500, code = "INTERNAL", message = message }, after_payment = true }
    end
    if result.reason == "unavailable" then error(result.message) end -- the gateway's fault says that nothing was done
    if result.reason == "invalid" then camara.fail(400, "INVALID_ARGUMENT", result.message) end
    camara.fail(unpack(errors[result.limit] or errors[result.reason] or errors.other))
end

return camara
