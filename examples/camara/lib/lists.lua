-- The filters and pages that the lists of payments and of refunds share.
local json = require "tollbridge.json"
local rest = require "tollbridge.rest"
local camara = require "camara"

---@class Query
---@field page integer
---@field size integer
---@field from? number
---@field to? number
---@field is_ascending boolean
---@field statuses? table<string, true>
---@field merchant? string

local lists = {}

local MAX_SIZE = 100

---@param name string
---@param what string
local function invalid(name, what) camara.fail(400, "INVALID_ARGUMENT", name .. " must be " .. what) end

---@param given table<string, string|string[]>
---@param name string
---@param default integer
---@return integer
local function count(given, name, default)
    return tonumber(tostring(given[name] or default):match("^[1-9]%d?%d?%d?%d?$")) or invalid(name, "a number from 1")
end

---@param given table<string, string|string[]>
---@param name string
---@return number|nil
local function time(given, name)
    return given[name] and (rest.time(tostring(given[name])) or invalid(name, "a time such as 2026-03-01T10:00:00Z"))
end

---Reads the query of a list, or ends the request.
---@param request n2.RestCall
---@param noun "payment"|"refund"
---@param prefix string That of the API's own error codes.
---@return Query
function lists.read(request, noun, prefix)
    local given = request.query_args
    local query = {
        page = count(given, "page", 1), size = count(given, "perPage", 10),
        from = time(given, noun .. "CreationDate.gte"), to = time(given, noun .. "CreationDate.lte"),
        is_ascending = given.order == "asc", merchant = given.merchantIdentifier,
    }
    if given.order and given.order ~= "asc" and given.order ~= "desc" then invalid("order", "asc or desc") end
    if query.size > MAX_SIZE then camara.fail(400, "OUT_OF_RANGE", "perPage must be at most " .. MAX_SIZE) end
    if query.from and query.to and query.from > query.to then
        camara.fail(400, prefix .. ".INVALID_DATE_RANGE", "The range ends before it starts")
    end
    local statuses = given[noun .. "Status"]
    for _, status in ipairs(type(statuses) == "table" and statuses or { statuses }) do
        query.statuses = query.statuses or {}
        query.statuses[status] = true
    end
    return query
end

---@generic T: Payment|Refund
---@param query Query
---@param items T[]
---@param amount_of fun(item: T): table The part of the request that has its chargingMetaData.
---@param write fun(item: T): table
---@return n2.RestResult
function lists.page(query, items, amount_of, write)
    local found = {}
    for _, item in ipairs(items) do
        local merchant = (amount_of(item).chargingMetaData or {}).merchantIdentifier
        local is_in_range = item.created >= (query.from or 0) and item.created <= (query.to or math.huge)
        local has_status = not query.statuses or query.statuses[item.status]
        if is_in_range and has_status and (query.merchant or merchant) == merchant then found[#found + 1] = item end
    end
    table.sort(found, function(a, b)
        if not query.is_ascending then a, b = b, a end
        return a.created < b.created or a.created == b.created and a.id < b.id
    end)
    local page, last = json.list(), math.min(#found, query.page * query.size)
    for i = (query.page - 1) * query.size + 1, last do
        page[#page + 1] = write(found[i])
    end
    return { json = page, http_headers = { ["X-Total-Count"] = #found, ["Content-Last-Key"] = last } }
end

return lists
