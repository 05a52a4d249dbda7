-- Exact amounts. They stay strings of digits throughout, because a Lua number cannot hold 0.10.
local avp = require "tollbridge.avp"

---@alias tollbridge.money.Operation fun(a: string|integer, b: string|integer): string
---@alias tollbridge.money.Rounding "half_up"|"half_even"|"up"|"down"

---@class tollbridge.money
---@field add tollbridge.money.Operation
---@field subtract tollbridge.money.Operation
---@field multiply tollbridge.money.Operation The product keeps every decimal.
---@field round fun(amount: string|integer, decimals: integer, mode?: tollbridge.money.Rounding): string
local money = select(2, ...) -- the arithmetic is written in Go

-- Value-Digits is an Integer64.
local MAX_DIGITS = "9223372036854775807"
local MIN_DIGITS = "9223372036854775808"
-- Far beyond any currency; it keeps a peer's exponent from asking for a huge string.
local MAX_EXPONENT = 64
local EXACT_LIMIT = 2 ^ 53

---@param value unknown
---@return string|nil text Nil unless the value is a string or a number that is certainly exact.
local function exact_text(value)
    if type(value) == "number" and value % 1 == 0 and -EXACT_LIMIT < value and value < EXACT_LIMIT then
        return tostring(value)
    end
    return type(value) == "string" and value or nil
end

---@param sign string
---@param digits string Without leading zeros.
---@return boolean
local function fits(sign, digits)
    local limit = sign == "-" and MIN_DIGITS or MAX_DIGITS
    return #digits < #limit or (#digits == #limit and digits <= limit)
end

---Splits an amount into Value-Digits and Exponent: "12.50" gives "1250" and -2.
---@param amount string|integer
---@return string|nil digits Nil if the amount is not valid.
---@return integer|string exponent_or_reason
function money.parse(amount)
    local text = exact_text(amount)
    if not text then return nil, "an amount must be a decimal string or a whole number" end
    if #text > 4 * MAX_EXPONENT then return nil, "the amount has too many digits" end
    local sign, whole, fraction = text:match("^%s*([+-]?)(%d*)%.?(%d*)%s*$")
    if not sign or whole .. fraction == "" then return nil, "an amount must be a decimal such as 12.50" end

    local digits, exponent = (whole .. fraction):match("^0*(.+)$"), -#fraction
    while not fits(sign, digits) and digits:sub(-1) == "0" do
        digits, exponent = digits:sub(1, -2), exponent + 1
    end
    if not fits(sign, digits) or exponent < -MAX_EXPONENT or exponent > MAX_EXPONENT then
        return nil, "the amount has too many digits"
    end
    return (sign == "-" and digits ~= "0") and "-" .. digits or digits, exponent
end

---Joins Value-Digits and Exponent into a decimal string. It never rounds.
---@param digits string|integer
---@param exponent? integer 0 if left out.
---@param decimals? integer Trailing zeros are added or dropped to get this many decimals.
---@return string
function money.format(digits, exponent, decimals)
    local sign, text = (exact_text(digits) or ""):match("^(-?)0*(%d+)$")
    if not sign then error("money: Value-Digits must be a whole number or a string of digits", 2) end
    exponent = exponent or 0
    if type(exponent) ~= "number" or exponent % 1 ~= 0 or exponent < -MAX_EXPONENT or exponent > MAX_EXPONENT then
        error("money: Exponent must be a whole number from -64 to 64", 2)
    end
    if text == "0" then sign = "" end

    text = ("0"):rep(1 - exponent - #text) .. text .. ("0"):rep(exponent)
    local point = exponent < 0 and #text + exponent or #text
    local whole, fraction = text:sub(1, point):match("^0*(.+)$"), text:sub(point + 1)
    if decimals then
        fraction = fraction:match("^(.-)0*$")
        fraction = fraction .. ("0"):rep(decimals - #fraction)
    end
    return sign .. whole .. (fraction ~= "" and "." .. fraction or "")
end

---@param amount string|integer
---@return string digits
---@return integer exponent
local function must_parse(amount)
    local digits, exponent = money.parse(amount)
    if not digits then error("money: " .. exponent, 3) end
    return digits, exponent --[[@as integer]]
end

---The value for a Unit-Value AVP.
---@param amount string|integer
---@return n2.Avp[]
function money.to_unit_value(amount)
    local digits, exponent = must_parse(amount)
    return { { name = "Value-Digits", value = digits }, { name = "Exponent", value = exponent } }
end

---The amount in a Unit-Value AVP's value. Nil gives nil, for an AVP that the answer lacks.
---@param unit_value n2.AvpValue|nil
---@param decimals? integer As for format.
---@return string|nil
function money.from_unit_value(unit_value, decimals)
    if unit_value == nil then return nil end
    local digits = avp.get(unit_value, "Value-Digits") --[[@as string|integer]]
    local exponent = avp.get(unit_value, "Exponent") --[[@as integer|nil]]
    for _, item in ipairs(unit_value --[[@as n2.Avp[] ]]) do
        -- An Exponent that did not decode would otherwise count as 0, and 12.50 as 1250.
        if item.raw then error("money: the Unit-Value is malformed", 2) end
    end
    return money.format(digits, exponent, decimals)
end

---@param amount string|integer
---@return integer sign -1, 0 or 1.
---@return string magnitude Of a fixed width, so that magnitudes compare as strings.
local function aligned(amount)
    local digits, exponent = must_parse(amount)
    local sign, text = digits:match("^(-?)(%d+)$")
    text = text .. ("0"):rep(exponent + MAX_EXPONENT)
    return digits == "0" and 0 or sign == "-" and -1 or 1, ("0"):rep(3 * MAX_EXPONENT - #text) .. text
end

---@param a string|integer
---@param b string|integer
---@return integer order -1 if a is less than b, 0 if they are equal, else 1.
function money.compare(a, b)
    local a_sign, a_magnitude = aligned(a)
    local b_sign, b_magnitude = aligned(b)
    if a_sign ~= b_sign then return a_sign < b_sign and -1 or 1 end
    if a_magnitude == b_magnitude then return 0 end
    return a_magnitude < b_magnitude and -a_sign or a_sign
end

return money
