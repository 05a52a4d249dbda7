---@meta tollbridge.data

local data = {}

---@alias tollbridge.Data string|number|boolean|userdata|table<string|number|boolean, tollbridge.Data>

---The read-only content of a .csv, .json or .lua file on lua_lib_path. A CSV file is a list of rows.
---With a column, the rows come by their value in that column.
---@param name string such as "prices.csv"
---@param column? string
---@return table<string|number, tollbridge.Data>
function data.load(name, column) end

return data
