---@meta tollbridge.json

local json = {}

---@alias tollbridge.JsonValue string|number|boolean|userdata|table<string|integer, tollbridge.JsonValue>

---Stands for null. It is the same value as soap.NIL.
---@type userdata
json.null = nil

---Raises an error for what JSON cannot hold exactly.
---@param value tollbridge.JsonValue|nil
---@return string
function json.encode(value) end

---A number that Lua cannot hold exactly comes as a string.
---@param text string
---@return tollbridge.JsonValue|nil
---@return string|nil reason
function json.decode(text) end

---Marks a table, or a new one, so that it encodes as [] when it is empty.
---@param items? tollbridge.JsonValue[]
---@return tollbridge.JsonValue[]
function json.list(items) end

---Marks a decimal so that it encodes as a number, digit for digit.
---@param digits string Such as "1.50".
---@return userdata
function json.number(digits) end

return json
