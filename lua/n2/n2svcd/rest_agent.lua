---@meta n2.n2svcd.rest_agent

---@alias n2.HttpValues table<string, string|number|boolean|string[]>|{ name: string, value: string }[]

---@class n2.HttpRequest
---@field path? string|(string|integer)[] Added to the application's path. Give a caller's text as an item of a list.
---@field query? n2.HttpValues|string A string must be escaped already.
---@field http_headers? n2.HttpValues
---@field route? string

---@class n2.RestRequest: n2.HttpRequest
---@field method? string POST if there is content, and for a delivery. Otherwise GET.
---@field content? string
---@field content_type? string "application/json" if left out.

---@class n2.RestResponse
---@field code integer
---@field content string
---@field content_type? string
---@field http_headers table<string, string> By their names in lower case.

local rest = {}

---Sends a request and waits. Any status is a result. It raises an error if there is no response.
---@param request n2.RestRequest
---@return n2.RestResponse
function rest.request(request) end

---Stores a request, which the gateway then sends until it gets a 2xx.
---@param request n2.RestRequest
---@return string id What the server gets as webhook-id.
function rest.deliver(request) end

return rest
