-- Finds AVPs in answers.
local avp = {}

---@param source n2.Answer|n2.AvpValue|nil
---@return n2.Avp[]
local function list_of(source)
    if type(source) ~= "table" then return {} end
    return source.avps or source
end

---Gives the other spelling that dictionaries have for a name, or else the name.
---@param name string
---@return string
local function respelt(name)
    local start = name:sub(1, 5)
    if start == "TGPP-" then return "3GPP-" .. name:sub(6) end
    if start == "3GPP-" then return "TGPP-" .. name:sub(6) end
    if name == "User-Data" then return "Sh-User-Data" end
    return name == "Sh-User-Data" and "User-Data" or name
end

---The value of the first AVP of this name. Further names descend into groups.
---@param source n2.Answer|n2.AvpValue|nil
---@param name string
---@param ... string
---@return n2.AvpValue|nil
function avp.get(source, name, ...)
    if type(name) ~= "string" then error("avp.get: expected an AVP's name, got " .. type(name), 2) end
    local other = respelt(name)
    for _, item in ipairs(list_of(source)) do
        if item.name == name or item.name == other then
            if select("#", ...) == 0 then return item.value end
            local value = avp.get(item.value, ...)
            if value ~= nil then return value end
        end
    end
    return nil
end

---The values of all AVPs of this name at one level.
---@param source n2.Answer|n2.AvpValue|nil
---@param name string
---@return n2.AvpValue[]
function avp.all(source, name)
    if type(name) ~= "string" then error("avp.all: expected an AVP's name, got " .. type(name), 2) end
    local values, other = {}, respelt(name)
    for _, item in ipairs(list_of(source)) do
        if item.name == name or item.name == other then values[#values + 1] = item.value end
    end
    return values
end

return avp
