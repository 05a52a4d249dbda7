---@meta n2.n2svcd.diameter_client

---@alias n2.Flag 0|1|boolean

---@alias n2.AvpType
---| "None" | "OctetString" | "UTF8String" | "DiamIdent" | "DiamURI" | "IPFiltrRule"
---| "Integer32" | "Integer64" | "Unsigned32" | "Unsigned64" | "Float32" | "Float64"
---| "Enumerated" | "Time" | "Address" | "Grouped"

---@alias n2.AvpValue string|number|n2.Avp[]

---@class n2.Avp
---@field name? string
---@field code? integer
---@field vendor_id? integer
---@field type? n2.AvpType Used only with a code.
---@field mandatory? n2.Flag Used only with a code.
---@field encryption? n2.Flag Used only with a code.
---@field vendor_specific? n2.Flag
---@field raw? n2.Flag The value is the AVP's bytes, whatever the dictionary says.
---@field value? n2.AvpValue

---@class n2.Answer
---@field command? string
---@field code integer
---@field session_id? string
---@field result_code? integer
---@field outcome_unknown? true A server may have carried the request out, whatever the result code says.
---@field avps n2.Avp[]

---What a request in a vendor's own form moves.
---@class n2.Payment
---@field action "debit"|"refund"|"topup"
---@field subscriber string
---@field amount string|integer
---@field currency string

---@class n2.RequestOptions
---@field payment? n2.Payment|false False says that it moves nothing.
---@field route? string
---@field application_id? integer
---@field timeout? number Seconds.

---@class n2.Request: n2.RequestOptions
---@field command? string
---@field code? integer
---@field avps? n2.Avp[]
---@field auto_session_id? n2.Flag

---A peer's request, as the handler of a DiameterLuaService gets it.
---@class n2.PeerRequest
---@field command string
---@field code integer
---@field application_id integer
---@field session_id? string
---@field avps n2.Avp[]

---@class n2.PeerAnswer
---@field result_code? integer 2001 if left out.
---@field avps? n2.Avp[]
---@field after? fun() Runs once the answer is written.

local diameter_client = {}

---Sends a request and waits for the answer. Raises an error containing "diameter: KIND: " if there is none.
---@param command string|integer
---@param avps? n2.Avp[]
---@param auto_session_id? n2.Flag
---@param options? n2.RequestOptions
---@return n2.Answer
---@overload fun(request: n2.Request): n2.Answer
function diameter_client.request(command, avps, auto_session_id, options) end

return diameter_client
