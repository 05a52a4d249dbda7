---@meta n2.n2svcd

---What the gateway knows of a call, beyond its arguments.
---@class tollbridge.Request
---@field id string The request id, also sent as X-Request-Id.
---@field message_name string
---@field message_namespace string
---@field remote_ip string
---@field remote_port integer
---@field method string
---@field uri string
---@field path string
---@field query string
---@field http_headers table<string, string> By lower-case name, without credentials.
---@field soap_headers table<string, tollbridge.XmlValue> By local name, without WS-Security.
---@field user? string The authenticated user.
---@field claims? table<string, tollbridge.Data> Those of the caller's bearer token.

---@alias tollbridge.XmlValue string|number|boolean|userdata|table<string|integer, tollbridge.XmlValue>

---@class n2.TimeOfDay
---@field seconds integer
---@field microseconds integer

---@type integer
TRACE_LEVEL = 0
---@type string
SCRIPT_NAME = ""
---The start of the SHA-256 of the script's text.
---@type string
SCRIPT_VERSION = ""
---The module of the service that runs the script, as the configuration names it.
---@type string
SERVICE_MODULE = ""
---@type string
APPLICATION_NAME = ""
---@type integer
INSTANCE_IDX = 0

---@class tollbridge.HandlerOptions
---@field replay_key? string|false What identifies a request. With false, each retry pays.
---@field key_optional? boolean A request that lacks its key then runs as with replay_key = false.

local n2svcd = {}

---Marks the function that serves the request. A script returns this call's result.
---@generic F: function
---@param handler F
---@param options? tollbridge.HandlerOptions
---@return F
function n2svcd.handler(handler, options) end

---Logs a line when debugging or tracing is on.
---@param format string
---@param ... unknown
function n2svcd.debug(format, ...) end

---Logs a value of any type as Lua source, when debugging or tracing is on.
---@param value unknown
function n2svcd.debug_var(value) end

---Logs a line. An event id such as "AB-CD-12345" may come before the format.
---@param format string
---@param ... unknown
function n2svcd.notice(format, ...) end

---Logs a warning. An event id such as "AB-CD-12345" may come before the format.
---@param format string
---@param ... unknown
function n2svcd.warning(format, ...) end

---Pauses this request.
---@param seconds number
function n2svcd.wait(seconds) end

---@return integer seconds Unix time.
function n2svcd.time() end

---@return [integer, integer] now Seconds and microseconds.
function n2svcd.gettimeofday() end

---@return n2.TimeOfDay
function n2svcd.get_time_of_day() end

---@param from [integer, integer]|n2.TimeOfDay
---@param to? [integer, integer]|n2.TimeOfDay Now, if left out.
---@return number seconds
function n2svcd.tv_interval(from, to) end

---Adds one to tollbridge_lua_stat_total{name}.
---@param name string
function n2svcd.stat_increment(name) end

---Writes one event record as a line of JSON.
---@param event string
---@param fields? table<string, tollbridge.XmlValue>
---@param stream? string
function n2svcd.write_edr(event, fields, stream) end

return n2svcd
