local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local parlayx = require "parlayx"

---@param soap_args parlayx.ReservationRequest
local function handler(soap_args)
    parlayx.change(credit.release, soap_args)
end

-- It needs no key: releasing twice does no harm.
return n2svcd.handler(handler)
