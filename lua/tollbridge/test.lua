---@meta tollbridge.test

---@class tollbridge.test.Answer
---@field result_code? integer Sent as Result-Code.
---@field avps? n2.Avp[]
---@field forwarded? boolean The answer comes from a node behind the connected peer.
---@field error? "unavailable"|"timeout"|"lost"|"malformed" In place of an answer.

---@class tollbridge.test.HttpAnswer
---@field code? integer 200 if left out.
---@field content? string
---@field content_type? string
---@field http_headers? table<string, string>
---@field args? table<string, tollbridge.XmlValue> For the SOAP agent.
---@field fault? n2.SoapFault For the SOAP agent.
---@field error? "unavailable"|"timeout"|"lost"|"malformed" In place of a response.

---@class tollbridge.test.HttpRequest
---@field app string
---@field method string
---@field path string Without the application's own.
---@field query string
---@field content string
---@field http_headers table<string, string> By their names in lower case.
---@field args? table<string, tollbridge.XmlValue> Of a SOAP request.

---@class tollbridge.test.Outside
---@field answers? tollbridge.test.Answer[] One for each Diameter request, in order.
---@field http_answers? tollbridge.test.HttpAnswer[] One for each HTTP request. Without any, each delivery gets 200.

---@class tollbridge.test.AdvanceOptions: tollbridge.test.Outside
---@field expect_errors? boolean A timer's script that fails then gives no warning.

---@class tollbridge.test.Outcome
---@field id string
---@field operation string
---@field key string
---@field session_id string
---@field state "unknown"|"answered"|"conflict"

---@class tollbridge.test.Settlement
---@field carried_out? boolean
---@field granted? string The amount, if only a part was carried out.
---@field reversed? boolean
---@field resume? boolean
---@field note? string Needed if granted is more than was asked for.

---@class tollbridge.test.Options: tollbridge.test.Outside
---@field keyed? boolean Runs the call with its replay key, so that it can be retried.
---@field user? string What the handler sees as `request.user`.
---@field soap_headers? string The XML inside the SOAP Header.
---@field http_headers? n2.HttpValues

---@class tollbridge.test.RestOptions: tollbridge.test.Outside
---@field user? string
---@field http_headers? n2.HttpValues
---@field json? tollbridge.JsonValue
---@field content? string In place of json.
---@field content_type? string

---@class tollbridge.test.RestRun: tollbridge.test.Run
---@field response { code: integer, headers: table<string, string>, content: string, json?: tollbridge.JsonValue }

---@class tollbridge.test.Request
---@field app string The DiameterApp that it went to.
---@field command? string
---@field code integer
---@field application_id integer
---@field session_id? string
---@field avps n2.Avp[]

---@class tollbridge.test.Run
---@field answer? { result_code: integer, avps: n2.Avp[] } From `receive`.
---@field errors? string[] From `advance`: those of the timers' scripts.
---@field response? table<string, tollbridge.XmlValue>
---@field headers? table<string, tollbridge.XmlValue> The response headers that the handler set.
---@field fault? tollbridge.FaultOptions
---@field requests tollbridge.test.Request[]
---@field http_requests tollbridge.test.HttpRequest[]
---@field outcomes tollbridge.test.Outcome[] The operator's list, as it is afterwards.
---@field replayed? boolean For a keyed call: whether its reply came from the store.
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

---Makes a REST call, with its replay key.
---@param method string
---@param uri string
---@param options? tollbridge.test.RestOptions
---@return tollbridge.test.RestRun
function test.rest(method, uri, options) end

---Sends a keyed call again.
---@param run tollbridge.test.Run
---@param options? tollbridge.test.Outside
---@return tollbridge.test.Run
function test.retry(run, options) end

---Delivers the answer to a request that got none in time.
---@param request tollbridge.test.Request
---@param answer tollbridge.test.Answer
function test.answer_late(request, answer) end

---Settles an outcome, as an operator would.
---@param outcome tollbridge.test.Outcome
---@param settlement tollbridge.test.Settlement
function test.settle(outcome, settlement) end

---Moves the clock, and runs the timers, the deliveries and the upkeep of reservations that fall due.
---@param seconds number
---@param options? tollbridge.test.AdvanceOptions
---@return tollbridge.test.Run
function test.advance(seconds, options) end

---Gives the gateway a request as if a peer had sent it.
---@param command string
---@param avps? n2.Avp[]
---@param options? { answers?: tollbridge.test.Answer[], app?: string, application_id?: integer }
---@return tollbridge.test.Run
function test.receive(command, avps, options) end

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
