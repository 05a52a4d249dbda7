-- scripts/GetProfile.lua: reads a user's registration state from the HSS over Sh.
local n2svcd = require "n2.n2svcd"
local diameter = require "n2.n2svcd.diameter_client"
local avp = require "tollbridge.avp"
local soap = require "tollbridge.soap"

---@param soap_args { identity: string }
---@return { profile: string }
local function handler(soap_args)
    local answer = diameter.request("User-Data", {
        { name = "Auth-Session-State", value = "NO_STATE_MAINTAINED" },
        { name = "User-Identity", value = { { name = "Public-Identity", value = soap_args.identity } } },
        { name = "Data-Reference", value = "IMSUserState" },
    }, true, { route = "hss" })
    if answer.result_code == 5001 then soap.fault { code = "Client", reason = "The user is not known" } end
    if answer.result_code ~= 2001 then soap.fault { reason = "The HSS refused the request" } end
    return { profile = avp.get(answer, "Sh-User-Data") }
end

return n2svcd.handler(handler)
