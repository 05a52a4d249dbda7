local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local parlayx = require "parlayx"

---@param soap_args parlayx.ReservationRequest
local function handler(soap_args)
    parlayx.change(credit.extend, soap_args)
end

-- The request has no field that could tell a retry. A retry changes what is held a second time, but charges nothing.
return n2svcd.handler(handler)
