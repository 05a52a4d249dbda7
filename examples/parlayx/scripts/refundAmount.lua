local n2svcd = require "n2.n2svcd"
local parlayx = require "parlayx"

---@param soap_args parlayx.Request
local function handler(soap_args)
    parlayx.pay("REFUND_ACCOUNT", soap_args)
end

return n2svcd.handler(handler)
