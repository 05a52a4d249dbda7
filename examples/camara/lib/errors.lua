-- Words the gateway's own faults as CAMARA's ErrorInfo.
local CODES = {
    [401] = "UNAUTHENTICATED", [403] = "PERMISSION_DENIED", [404] = "NOT_FOUND", [405] = "METHOD_NOT_ALLOWED",
    [429] = "TOO_MANY_REQUESTS", [500] = "INTERNAL", [503] = "UNAVAILABLE",
}

---@param problem tollbridge.rest.Problem
---@return n2.RestResult
return function(problem)
    local status, code = problem.status, CODES[problem.status]
    if problem.key_taken then
        status, code = 409, "ALREADY_EXISTS"
    elseif not code then
        status, code = 400, "INVALID_ARGUMENT"
    end
    return { code = status, json = { status = status, code = code, message = problem.detail } }
end
