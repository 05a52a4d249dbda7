local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local parlayx = require "parlayx"

---@param soap_args parlayx.Request
---@return { result: string }
local function handler(soap_args)
    return { result = parlayx.pay(credit.reserve, soap_args).reservation }
end

-- The request has no field that could tell a retry. A retry makes a second reservation, and the first one expires.
return n2svcd.handler(handler)
