---@meta tollbridge.data

local data = {}

---@alias tollbridge.Data string|number|boolean|userdata|table<string|number|boolean, tollbridge.Data>

---@class tollbridge.DataOptions
---@field key? string The column by whose value the rows are found.
---@field columns? table<string, "text"|"digits"|"money"> Each is required, and checked when the file loads.
---@field encoding? string That of a CSV file which is not UTF-8 and has no byte-order mark, such as "windows-1252".
---@field decimal? "."|"," Needed only if an amount has two readings, as 1.200 has.

---The read-only content of a .csv, .json or .lua file on lua_lib_path. A CSV file is a list of rows.
---@param name string such as "prices.csv"
---@param options? tollbridge.DataOptions|string A string is the key, and declares nothing.
---@return table<string|number, tollbridge.Data>
function data.load(name, options) end

return data
