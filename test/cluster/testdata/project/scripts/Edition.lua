local n2svcd = require "n2.n2svcd"
local edition = require "deep.edition"
local products = require("tollbridge.data").load("products.csv", { key = "id", encoding = "windows-1252" })

return n2svcd.handler(function()
    return { edition = edition.first(), last = products[80000].name, accented = products[0].name }
end)
