-- The bodies of CAMARA's requests. A name that ends in "?" may be left out, and { shape } is a list.
local json = require "tollbridge.json"
local money = require "tollbridge.money"
local camara = require "camara"

---@alias Shape "string"|"boolean"|"number"|"amount"|"phone"|table<string|integer, Shape>

local shapes = {}

---@param fields table<string, Shape>
---@return Shape
local function priced(fields)
    fields.amount, fields.currency, fields.description = "amount", "string", "string"
    fields["isTaxIncluded?"], fields["taxAmount?"] = "boolean", "number"
    return fields
end

shapes.Subscriber = { ["phoneNumber?"] = "phone" }

shapes.Payment = {
    ["phoneNumber?"] = "phone", ["clientCorrelator?"] = "string", referenceCode = "string",
    paymentAmount = {
        chargingInformation = priced {},
        ["paymentDetails?"] = { priced { id = "string" } },
        ["chargingMetaData?"] = {
            ["merchantName?"] = "string", ["merchantIdentifier?"] = "string", ["fee?"] = "number",
            ["purchaseCategoryCode?"] = "string", ["channel?"] = "string",
            ["serviceId?"] = "string", ["productId?"] = "string",
        },
    },
}

---@param amount table<string, Shape>
---@return Shape
local function refund(amount)
    amount["chargingMetaData?"] = { ["merchantIdentifier?"] = "string" }
    return {
        type = "string", ["reason?"] = "string",
        amountTransaction = { ["clientCorrelator?"] = "string", referenceCode = "string", refundAmount = amount },
    }
end

shapes.Refund = {
    total = refund {},
    partial = refund { chargingInformation = priced {}, ["refundDetails?"] = { priced { paymentItemId = "string" } } },
}

-- With these limits, a body fits into a stored value.
local MAX_BYTES, MAX_ITEMS = 512, 20

---@param value tollbridge.JsonValue
---@param least string
---@return boolean
local function is_number(value, least)
    local text = tostring(value)
    return text:find("^%d+%.?%d?%d?%d?0*$") ~= nil and money.parse(text) ~= nil and money.compare(text, least) >= 0
end

---@type table<string, [string, fun(value: tollbridge.JsonValue): boolean]>
local KINDS = {
    string = { "a string of up to 512 bytes", function(v) return type(v) == "string" and #v <= MAX_BYTES end },
    boolean = { "true or false", function(v) return type(v) == "boolean" end },
    number = { "a number of up to three decimals", function(v) return is_number(v, "0") end },
    amount = { "a number above zero, of up to three decimals", function(v) return is_number(v, "0.001") end },
    phone = { "a number such as +15555550142", function(v)
        return type(v) == "string" and #v >= 6 and #v <= 16 and v:find("^%+[1-9]%d+$") ~= nil
    end },
}

---@param shape Shape
---@param value tollbridge.JsonValue|nil
---@param path string
---@param write_number fun(digits: string): tollbridge.JsonValue
---@return tollbridge.JsonValue
local function copy(shape, value, path, write_number)
    local function need(is_so, what)
        if not is_so then camara.fail(400, "INVALID_ARGUMENT", (path == "" and "The body" or path) .. what) end
    end
    need(value ~= nil, " is missing")
    if KINDS[shape] then
        need(KINDS[shape][2](value), " must be " .. KINDS[shape][1])
        if shape ~= "number" and shape ~= "amount" then return value end
        return write_number(money.format(money.parse(tostring(value))))
    end
    local out = {}
    if shape[1] then
        need(type(value) == "table" and #value >= 1 and #value <= MAX_ITEMS, " must be a list of 1 to 20 items")
        for i, item in ipairs(value) do
            out[i] = copy(shape[1], item, path .. "/" .. i - 1, write_number)
        end
        return out
    end
    need(type(value) == "table" and #value == 0, " must be an object")
    for field, inner in pairs(shape) do
        local name, is_optional = field:match("^(%w+)(%??)$")
        if is_optional == "" or value[name] ~= nil then
            out[name] = copy(inner, value[name], path .. "/" .. name, write_number)
        end
    end
    return out
end

---Ends the request unless its body has this shape. Gives the known fields, with each number as a decimal string.
---@param shape Shape
---@param request n2.RestCall
---@return table
function shapes.read(shape, request)
    if request.args.sink then camara.fail(400, "INVALID_SINK", "Notifications are not supported. Leave out sink") end
    return copy(shape, request.args, "", tostring) --[[@as table]]
end

---Gives what was read, ready for a response.
---@param shape Shape
---@param value table
---@return table
function shapes.write(shape, value)
    return copy(shape, value, "", json.number) --[[@as table]]
end

return shapes
