---@meta tollbridge.test

---@class tollbridge.test.Answer
---@field result_code? integer Sent as Result-Code.
---@field avps? n2.Avp[]
---@field forwarded? boolean The answer comes from a node behind the connected peer.
---@field error? "unavailable"|"timeout"|"lost"|"malformed" In place of an answer.

---@class tollbridge.test.Options
---@field answers? tollbridge.test.Answer[] One for each request that the handler makes, in order.
---@field user? string What the handler sees as `request.user`.
---@field soap_headers? string The XML inside the SOAP Header.

---@class tollbridge.test.Request
---@field app string The DiameterApp that it went to.
---@field command? string
---@field code integer
---@field application_id integer
---@field session_id? string
---@field avps n2.Avp[]

---@class tollbridge.test.Run
---@field response? table<string, tollbridge.XmlValue>
---@field fault? tollbridge.FaultOptions
---@field requests tollbridge.test.Request[]
---@field records { event: string, stream?: string, fields: table }[]

local test = {}

---Declares a case. The file runs anew for each.
---@param name string
---@param body fun()
function test.case(name, body) end

---Calls an operation. The case fails unless the handler makes one request for each answer.
---@param operation string
---@param args? table<string, tollbridge.XmlValue>
---@param options? tollbridge.test.Options
---@return tollbridge.test.Run
function test.call(operation, args, options) end

---Fails the case unless the values are the same at every depth.
---@generic T
---@param got T
---@param want T
function test.equal(got, want) end

---Like `equal`, but passes over the named fields that `want` lacks.
---@generic T
---@param got T
---@param want T
function test.match(got, want) end

return test
