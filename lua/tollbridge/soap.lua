---@meta tollbridge.soap

---A class that extends this one becomes a declared fault in the generated WSDL.
---@class tollbridge.Fault

---@class tollbridge.FaultOptions
---@field code? "Client"|"Server" "Server" if left out.
---@field reason string
---@field detail? table<string, tollbridge.XmlValue|tollbridge.Fault> Its keys are the detail's elements.

-- XML Schema types for the annotations from which a WSDL is generated.
---@alias xsd.decimal string
---@alias xsd.integer integer|string
---@alias xsd.long integer|string
---@alias xsd.int integer
---@alias xsd.short integer
---@alias xsd.unsignedLong integer|string
---@alias xsd.unsignedInt integer
---@alias xsd.float number
---@alias xsd.dateTime string
---@alias xsd.date string
---@alias xsd.time string
---@alias xsd.duration string
---@alias xsd.anyURI string
---@alias xsd.base64Binary string
---@alias xsd.hexBinary string

local soap = {}

---Ends the request with a SOAP fault. It does not return, and pcall does not catch it.
---@param fault tollbridge.FaultOptions
function soap.fault(fault) end

return soap
