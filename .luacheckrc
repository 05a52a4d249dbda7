std = "lua51"
max_line_length = 120
read_globals = {
    "APPLICATION_NAME", "INSTANCE_IDX", "SCRIPT_NAME", "SCRIPT_VERSION", "SERVICE_MODULE", "TRACE_LEVEL", "bit32",
    table = { fields = { "pack", "unpack" } },
}
exclude_files = { "**/node_modules/**", ".tools/**" }

-- These files only declare, for editors, what is written in Go.
local declared = {
    "n2", "credit", "crypto", "data", "encoding", "json", "rest", "soap", "store", "test", "timer", "xml",
}
for _, name in ipairs(declared) do
    local path = name == "n2" and "lua/n2" or "lua/tollbridge/" .. name .. ".lua"
    files[path] = { unused_args = false, globals = {
        "APPLICATION_NAME", "INSTANCE_IDX", "SCRIPT_NAME", "SCRIPT_VERSION", "SERVICE_MODULE", "TRACE_LEVEL",
    } }
end

files["bench/post.lua"] = { globals = { "wrk", "init", "request" } }
files["bench/nginx"] = { std = "ngx_lua", max_line_length = 140 }
