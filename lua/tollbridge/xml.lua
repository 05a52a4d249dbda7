---@meta tollbridge.xml

local xml = {}

---Writes a table whose one field is the root element.
---@param document table<string, tollbridge.XmlValue>
---@param namespace? string
---@return string
function xml.encode(document, namespace) end

---Gives a table whose one field is the root element.
---@param text string
---@return table<string, tollbridge.XmlValue>|nil
---@return string|nil reason
function xml.decode(text) end

return xml
