local test = require "tollbridge.test"
local crypto = require "tollbridge.crypto"
local encoding = require "tollbridge.encoding"
local authenticate = require "partners"

rawset(_G, "PASSWORD_shop", "secret")

local function who(id, password, age)
    local time = os.date("!%Y%m%d%H%M%S", os.time() - (age or 0))
    local digest = encoding.to_hex(crypto.md5(id .. password .. time)):upper()
    local header = { spId = id, spPassword = digest, timeStamp = time }
    return authenticate { soap_headers = { RequestSOAPHeader = header } }
end

test.case("the right password names the partner", function()
    test.equal(who("shop", "secret"), "shop")
end)

test.case("nothing else does", function()
    test.equal(who("shop", "wrong"), nil)
    test.equal(who("shop", "secret", 600), nil)
    test.equal(who("stranger", ""), nil)
    test.equal(authenticate { soap_headers = {} }, nil)
end)
