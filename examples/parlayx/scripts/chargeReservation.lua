local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local parlayx = require "parlayx"

---@param soap_args parlayx.ReservationRequest
local function handler(soap_args)
    -- An update that leaves nothing held asks for nothing, and some charging systems refuse that.
    parlayx.change(credit.charge, soap_args, "if_all")
end

return n2svcd.handler(handler, { replay_key = "referenceCode" })
