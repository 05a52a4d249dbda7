-- Authenticates a partner by a SOAP header, as service delivery platforms do:
--   <RequestSOAPHeader><spId/><spPassword/><timeStamp/></RequestSOAPHeader>
-- spPassword is the MD5 of the id, the password and the time. That does not cover the Body, so use HTTPS.
local crypto = require "tollbridge.crypto"
local encoding = require "tollbridge.encoding"

local MAX_AGE = 300 -- seconds

---@param seconds integer
---@return string
local function stamp(seconds)
    return os.date("!%Y%m%d%H%M%S", seconds) --[[@as string]]
end

---@param header table<string, tollbridge.XmlValue>
---@param name string
---@param pattern string
---@return string|nil text Nil if the field is missing, repeated or of another form.
local function field(header, name, pattern)
    return type(header[name]) == "string" and header[name]:match("^%s*(" .. pattern .. ")%s*$") or nil
end

---@param request tollbridge.Request
---@return string|nil partner
return function(request)
    local header = request.soap_headers.RequestSOAPHeader
    if type(header) ~= "table" then return nil end
    local id, digest = field(header, "spId", "%w+"), field(header, "spPassword", "%x+")
    local time = field(header, "timeStamp", ("%d"):rep(14))
    if not (id and digest and time) then return nil end
    if time < stamp(os.time() - MAX_AGE) or time > stamp(os.time() + MAX_AGE) then return nil end

    local password = _G["PASSWORD_" .. id]
    if password == nil or password == "" then return nil end
    return crypto.equal(encoding.from_hex(digest), crypto.md5(id .. password .. time)) and id or nil
end
