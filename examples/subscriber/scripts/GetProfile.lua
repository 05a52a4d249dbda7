-- scripts/GetProfile.lua: reads a user's registration state from the HSS over Sh.
local n2svcd = require "n2.n2svcd"
local diameter = require "n2.n2svcd.diameter_client"
local avp = require "tollbridge.avp"
local soap = require "tollbridge.soap"
local xml = require "tollbridge.xml"

-- The values of IMSUserState, from 3GPP TS 29.328.
local STATES = {
    ["0"] = "NOT_REGISTERED", ["1"] = "REGISTERED",
    ["2"] = "REGISTERED_UNREG_SERVICES", ["3"] = "AUTHENTICATION_PENDING",
}

---@param soap_args { identity: string }
---@return { profile: string|nil, state: string|nil, server: string|nil }
local function handler(soap_args)
    local answer = diameter.request("User-Data", {
        { name = "Auth-Session-State", value = "NO_STATE_MAINTAINED" },
        { name = "User-Identity", value = { { name = "Public-Identity", value = soap_args.identity } } },
        { name = "Data-Reference", value = "IMSUserState" },
    }, true, { route = "hss" })
    if answer.result_code == 5001 then soap.fault { code = "Client", reason = "The user is not known" } end
    if answer.result_code ~= 2001 then soap.fault { reason = "The HSS refused the request" } end

    local profile = avp.get(answer, "User-Data")
    if not profile then return {} end -- the HSS holds none of what was asked for
    local document = xml.decode(profile)
    if not (document and document["Sh-Data"]) then soap.fault { reason = "The HSS sent data that cannot be read" } end
    local ims = document["Sh-Data"]["Sh-IMS-Data"] or {}
    return { profile = profile, state = STATES[ims.IMSUserState], server = ims.SCSCFName }
end

return n2svcd.handler(handler)
