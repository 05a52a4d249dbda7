---@meta tollbridge.soap

---A class that extends this one becomes a declared fault in the generated WSDL.
---@class tollbridge.Fault

---@class tollbridge.FaultOptions
---@field code? string "Client" or "Server" (the default), alone or as in "Client.Auth".
---@field subcode? string "{uri}Name".
---@field reason string
---@field detail? table<string, tollbridge.XmlValue|tollbridge.Fault> Its keys are the detail's elements.
---@field after_payment? boolean Says that money is meant to stay moved. Without it, the gateway logs and counts that.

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
---@alias xsd.QName string
---@alias xsd.base64Binary string
---@alias xsd.hexBinary string

---A child element. It is the list { name, value }, and also has these fields.
---@class tollbridge.Pair
---@field name string
---@field value tollbridge.XmlValue
---@field namespace? string

---@class tollbridge.soap
---@field NIL userdata Holds the place of a nil in a list, and is written as xsi:nil.
local soap = {}

---Adds a header block to the response.
---@param name string The name that the WSDL declares, or "{uri}name".
---@param value tollbridge.XmlValue
function soap.header(name, value) end

---Tells a child that was sent as xsi:nil from one that was left out.
---@param parent table
---@param name string|integer
---@return boolean
function soap.is_nil(parent, name) end

---Lists a table's children in the order in which they were sent.
---@param parent table
---@return tollbridge.Pair[]
function soap.children(parent) end

---Makes a value whose children are written in this order.
---@param children (tollbridge.Pair|[string, tollbridge.XmlValue])[]
---@return table
function soap.sequence(children) end

---Ends the request with a SOAP fault. It does not return, and pcall does not catch it.
---@param fault tollbridge.FaultOptions
function soap.fault(fault) end

return soap
