local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local reservations = require "reservations"

---@class Release
---@field reservation string

---@class Released
---@field charged? xsd.decimal All that was charged. Left out while a charge has an unknown outcome.
---@field currency string

---Gives back what a reservation still holds. It is safe to repeat.
---@param soap_args Release
---@return Released
local function handler(soap_args)
    local result = reservations.released(credit.release { reservation = soap_args.reservation })
    return { charged = result.charged, currency = result.currency }
end

return n2svcd.handler(handler)
