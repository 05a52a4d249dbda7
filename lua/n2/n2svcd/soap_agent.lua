---@meta n2.n2svcd.soap_agent

---@class n2.SoapRequest: n2.HttpRequest
---@field message_name string The element in the Body.
---@field message_namespace? string
---@field action? string
---@field args? table<string, tollbridge.XmlValue>

---@class n2.SoapFault
---@field code string Without its prefix, such as "Client".
---@field reason string
---@field detail? table<string, tollbridge.XmlValue>

---@class n2.SoapResponse
---@field args? table<string, tollbridge.XmlValue>
---@field fault? n2.SoapFault In place of args.

local soap_agent = {}

---Calls an operation and waits. A fault is a result. It raises an error if there is no SOAP response.
---@param request n2.SoapRequest
---@return n2.SoapResponse
function soap_agent.request(request) end

---Stores a request, which the gateway then sends until it gets a 2xx.
---@param request n2.SoapRequest
---@return string id What the server gets as webhook-id.
function soap_agent.deliver(request) end

return soap_agent
