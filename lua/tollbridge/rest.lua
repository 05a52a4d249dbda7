---@meta tollbridge.rest

---The argument of a REST handler.
---@class n2.RestCall
---@field method string
---@field uri string Still escaped, like path and query.
---@field path string
---@field query string
---@field content_type? string
---@field content string
---@field remote_ip string
---@field remote_port integer
---@field http_headers { name: string, value: string }[] Without credentials.
---@field id string The request id, also sent as X-Request-Id.
---@field user? string The authenticated user.
---@field claims? table<string, tollbridge.Data> Those of the caller's bearer token.
---@field headers table<string, string> By lower-case name, without credentials.
---@field params table<string, string> The parameters of the trigger's path.
---@field query_args table<string, string|string[]> A name that is repeated gives a list.
---@field args table<string|integer, tollbridge.JsonValue> A JSON or form body. A fraction is a decimal string.

---The result of a REST handler.
---@class n2.RestResult
---@field code? integer 200 if left out.
---@field http_headers? n2.HttpValues
---@field json? tollbridge.JsonValue
---@field content? string In place of json.
---@field content_type? string
---@field after_payment? boolean With a code of 400 or more, says that money is meant to stay moved.

---A fault of the gateway's own, as an on_error module gets it.
---@class tollbridge.rest.Problem
---@field status integer
---@field title string
---@field detail string
---@field code string
---@field request_id string
---@field outcome? "not_carried_out"|"unknown"
---@field key_taken boolean Another request has used this replay key.

local rest = {}

---Ends the request with a result whose code is 400 or more. It does not return, and pcall does not catch it.
---@param result n2.RestResult
function rest.fault(result) end

---Reads a time of RFC 3339, such as 2026-03-01T10:00:00+01:00.
---@param text string
---@return number|nil seconds Unix time.
function rest.time(text) end

return rest
